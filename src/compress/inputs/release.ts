import { join, posix } from 'node:path';
import { chunksOf, inMemory, OpenFile, type Bytes } from '../../common/files/bytes';
import { pickDictionary } from '../../common/files/pick-dictionary';
import { compare } from '../../common/formats/faults';
import { patternKeyOf, groupByPattern } from '../../common/names/dictionary-patterns';
import type { Encoding } from '../../common/names/encodings';
import { DamagedError, isNotFound } from '../../common/primitives/errors';
import { sha256 } from '../codecs/cache';
import { decodeSibling, readAll } from '../codecs/check';
import { MAX_IN_MEMORY } from '../codecs/codecs';
import type { Pool } from '../codecs/pool';
import { mapConcurrently } from '../files/concurrently';
import { readTree, type Tree } from '../files/tree';
import { findFolder, type CompressSettings } from './options';
import { isHidden } from './select';

/** The files of one folder that have the same name apart from the hash. */
interface PatternGroup {
  readonly folder: string;
  readonly members: ReadonlySet<string>;
  dictionary?: Promise<string | undefined>;
  pathsByHash?: Promise<ReadonlyMap<string, string>>;
}

/** A build folder that is only read, and may hold siblings in place of originals. */
export class Release {
  readonly #groups = new Map<string, PatternGroup>();
  readonly #sizes = new Map<string, Promise<number>>();

  constructor(
    readonly tree: Tree,
    private readonly encodings: readonly Encoding[],
    private readonly pool: Pool,
  ) {
    const namesByFolder = new Map<string, Set<string>>();
    for (const path of tree.files.keys()) {
      const folder = posix.dirname(path);
      namesByFolder.set(folder, (namesByFolder.get(folder) ?? new Set<string>()).add(posix.basename(path)));
    }
    for (const [folder, names] of namesByFolder) {
      for (const [key, members] of groupByPattern(names, encodings)) {
        this.#groups.set(`${folder}\0${key}`, { folder, members });
      }
    }
  }

  /** Opens the earlier releases. Empty folders are dropped, unless all are empty. */
  static async openAll({ previous, encodings }: CompressSettings, pool: Pool): Promise<Release[]> {
    const all = await mapConcurrently(previous, 1, async (folder) => {
      const tree = await readTree(await findFolder('previous', folder));
      for (const [path, error] of tree.unreadableFolders) if (!isHidden(path)) throw error;
      return new Release(tree, encodings, pool);
    });
    return all.every(({ isEmpty }) => isEmpty) ? all : all.filter(({ isEmpty }) => !isEmpty);
  }

  get isEmpty(): boolean {
    return this.tree.files.size === 0;
  }

  /** The path of the file that a browser which has visited this release offers when it asks for `path`. */
  async dictionaryFor(path: string): Promise<string | undefined> {
    const group = this.#groupOf(path);
    return group && this.#dictionaryOf(group);
  }

  /** The paths of all files that the server tells browsers to keep. */
  async dictionaries(): Promise<Set<string | undefined>> {
    return new Set(await mapConcurrently([...this.#groups.values()], 1, (group) => this.#dictionaryOf(group)));
  }

  /** The content of the file with the pattern of `path` that has this SHA-256. */
  async readByHash(path: string, hash: string): Promise<Buffer | undefined> {
    const group = this.#groupOf(path);
    if (!group) return undefined;
    group.pathsByHash ??= this.#hashMembers(group);
    const found = (await group.pathsByHash).get(hash);
    return found === undefined ? undefined : this.read(found);
  }

  hasName(path: string): boolean {
    return [{ extension: '' }, ...this.encodings].some(({ extension }) => this.tree.files.has(path + extension));
  }

  /** Reads the file once, however often it is asked. */
  sizeOf(path: string): Promise<number> {
    const size = this.#sizes.get(path) ?? this.read(path).then((content) => content?.length ?? 0);
    this.#sizes.set(path, size);
    return size;
  }

  /** Whether this release has the same content at the same path. */
  async has(path: string, content: Bytes): Promise<boolean> {
    const isSame = async (old: Bytes) => old.size === content.size && !(await compare(chunksOf(old), content));
    if (this.tree.files.get(path) === 'file') return OpenFile.with(join(this.tree.root, path), undefined, isSame);
    const old = await this.read(path);
    return old !== undefined && isSame(inMemory(old));
  }

  read(path: string): Promise<Buffer | undefined> {
    return readContent(this.pool, this.tree, path, this.encodings);
  }

  #groupOf(path: string): PatternGroup | undefined {
    return this.#groups.get(`${posix.dirname(path)}\0${patternKeyOf(posix.basename(path)) ?? ''}`);
  }

  async #dictionaryOf(group: PatternGroup): Promise<string | undefined> {
    const { folder, members } = group;
    group.dictionary ??= pickDictionary(join(this.tree.root, folder), members, this.encodings);
    const name = await group.dictionary;
    return name && posix.join(folder, name);
  }

  async #hashMembers({ folder, members }: PatternGroup): Promise<Map<string, string>> {
    const paths = new Map<string, string>();
    for (const name of members) {
      const content = await this.read(posix.join(folder, name));
      if (content) paths.set(sha256(content).toString('hex'), posix.join(folder, name));
    }
    return paths;
  }
}

/** From the original, or else from a sibling. Undefined if it is too large, or no copy is valid. */
export async function readContent(pool: Pool, tree: Tree, path: string, encodings: readonly Encoding[]) {
  for (const { name, extension } of [{ name: undefined, extension: '' }, ...encodings]) {
    if (!tree.files.has(path + extension)) continue;
    try {
      const content = await OpenFile.with(join(tree.root, path + extension), undefined, async (file) => {
        if (name) return readAll(await decodeSibling(pool, name, file));
        return file.size > MAX_IN_MEMORY ? undefined : file.read(0, file.size);
      });
      if (content || !name) return content;
    } catch (error) {
      if (!(error instanceof DamagedError) && !isNotFound(error)) throw error;
    }
  }
  return undefined;
}
