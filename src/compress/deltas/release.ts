import { join, posix } from 'node:path';
import { OpenFile } from '../../common/bytes';
import { parseDeltaName, splitAroundHash } from '../../common/deltas';
import type { Encoding } from '../../common/encodings';
import { DamagedError, isNotFound } from '../../common/errors';
import { sha256 } from '../cache';
import { decodeSibling } from '../check';
import { MAX_IN_MEMORY } from '../codecs/codecs';
import { findFolder, type Settings } from '../options';
import type { Pool } from '../codecs/pool';
import { mapInLanes } from '../schedule';
import { isHidden } from '../select';
import { Similarity } from './similarity';
import { parseSiblingPath, readTree, type Tree } from '../tree';

/** Trying every old `index-*.js` against every new one would take quadratic time and space. */
const MAX_PARTNERS = 4;

export interface OldFile {
  readonly release: Release;
  readonly path: string;
  /** Its SHA-256, in hex. */
  readonly hash: string;
}

/** The files of one folder that have the same name less the hash. */
interface Family {
  readonly byHash: ReadonlyMap<string, OldFile>;
  /** Only where there are too many to try them all. */
  readonly similarity: Similarity<OldFile> | undefined;
}

/** A build folder that is only read, and may hold siblings in place of originals. */
export class Release {
  readonly #pathsByFamily = new Map<string, Set<string>>();
  readonly #families = new Map<string, Promise<Family>>();

  constructor(
    readonly tree: Tree,
    private readonly encodings: readonly Encoding[],
    private readonly pool: Pool,
  ) {
    for (const stored of tree.files.keys()) {
      const path = parseSiblingPath(stored, encodings)?.original ?? stored;
      const family = parseDeltaName(path) ? undefined : familyNameOf(path);
      if (family) this.#pathsByFamily.set(family, (this.#pathsByFamily.get(family) ?? new Set<string>()).add(path));
    }
  }

  static openAll({ previous, encodings }: Settings, pool: Pool): Promise<Release[]> {
    return mapInLanes(previous, 1, async (folder) => {
      const tree = await readTree(await findFolder('previous', folder));
      for (const [path, error] of tree.unreadableFolders) if (!isHidden(path)) throw error;
      return new Release(tree, encodings, pool);
    });
  }

  /** The earlier version of `path` that has this hash. */
  async find(path: string, hash: string): Promise<OldFile | undefined> {
    return (await this.#familyOf(path)).byHash.get(hash);
  }

  /** The files worth making a delta against: none if this release already had the content. */
  async partnersOf(path: string, content: Buffer, hash: string): Promise<OldFile[]> {
    const { byHash, similarity } = await this.#familyOf(path);
    return byHash.has(hash) ? [] : (similarity?.closestTo(content).slice(0, MAX_PARTNERS) ?? [...byHash.values()]);
  }

  /** From the original, or else from a sibling. Undefined if it is too large, or no copy is sound. */
  async read(path: string): Promise<Buffer | undefined> {
    for (const { name, extension } of [{ name: undefined, extension: '' }, ...this.encodings]) {
      if (!this.tree.files.has(path + extension)) continue;
      try {
        const content = await OpenFile.with(join(this.tree.root, path + extension), undefined, async (file) => {
          if (name) return collect(await decodeSibling(this.pool, name, file));
          return file.size > MAX_IN_MEMORY ? undefined : file.read(0, file.size);
        });
        if (content || !name) return content;
      } catch (error) {
        if (!(error instanceof DamagedError) && !isNotFound(error)) throw error;
      }
    }
    return undefined;
  }

  #familyOf(path: string): Promise<Family> {
    const name = familyNameOf(path) ?? '';
    const family = this.#families.get(name) ?? this.#readFamily([...(this.#pathsByFamily.get(name) ?? [])].sort());
    this.#families.set(name, family);
    return family;
  }

  async #readFamily(paths: readonly string[]): Promise<Family> {
    const byHash = new Map<string, OldFile>();
    const similarity = paths.length > MAX_PARTNERS ? new Similarity<OldFile>() : undefined;
    for (const path of paths) {
      const content = await this.read(path);
      if (!content) continue;
      const file = { release: this, path, hash: sha256(content).toString('hex') };
      if (!byHash.has(file.hash)) similarity?.add(file, content);
      byHash.set(file.hash, file);
    }
    return { byHash, similarity };
  }
}

function familyNameOf(path: string): string | undefined {
  const parts = splitAroundHash(posix.basename(path));
  return parts && `${posix.dirname(path)}/${parts.join('\0')}`;
}

async function collect(decoded: AsyncIterable<Buffer> | undefined): Promise<Buffer | undefined> {
  if (!decoded) return undefined;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of decoded) {
    if ((size += chunk.length) > MAX_IN_MEMORY) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
