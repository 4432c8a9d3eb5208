import { join, posix } from 'node:path';
import { OpenFile } from '../common/bytes';
import { parseDeltaName, splitAroundHash } from '../common/deltas';
import type { Encoding } from '../common/encodings';
import { DamagedError, isNotFound } from '../common/errors';
import { sha256 } from './cache';
import { decodeSibling } from './check';
import { MAX_IN_MEMORY } from './codecs';
import { findFolder, type Settings } from './options';
import type { Pool } from './pool';
import { mapInLanes } from './schedule';
import { countShared, sketchOf, type Sketch } from './sketch';
import { parseSiblingPath, readTree, type Tree } from './tree';

/** Trying every old `index-*.js` against every new one would take quadratic time and space. */
const MAX_PARTNERS = 4;

export interface OldFile {
  readonly release: Release;
  readonly path: string;
  /** Its SHA-256, in hex. */
  readonly hash: string;
  /** Only where there are too many of its name to try them all. */
  readonly sketch: Sketch | undefined;
}

/** A build folder that is only read, and may hold siblings in place of originals. */
export class Release {
  readonly #pathsByFamily = new Map<string, Set<string>>();
  readonly #families = new Map<string, Promise<OldFile[]>>();

  constructor(
    readonly tree: Tree,
    private readonly encodings: readonly Encoding[],
    private readonly pool: Pool,
  ) {
    for (const stored of tree.files.keys()) {
      const path = parseSiblingPath(stored, encodings)?.original ?? stored;
      const family = parseDeltaName(path) ? undefined : familyOf(path);
      if (family) this.#pathsByFamily.set(family, (this.#pathsByFamily.get(family) ?? new Set<string>()).add(path));
    }
  }

  static openAll({ previous, encodings }: Settings, pool: Pool): Promise<Release[]> {
    return mapInLanes(previous, 1, async (folder) => {
      return new Release(await readTree(await findFolder('previous', folder)), encodings, pool);
    });
  }

  /** The files in the folder of `path` that have its name less the hash. */
  relativesOf(path: string): Promise<OldFile[]> {
    const family = familyOf(path) ?? '';
    const members = this.#families.get(family) ?? this.#describe([...(this.#pathsByFamily.get(family) ?? [])].sort());
    this.#families.set(family, members);
    return members;
  }

  /** The relatives worth making a delta against: none if this release already had the content. */
  async partnersOf(path: string, content: Buffer, hash: string | undefined): Promise<OldFile[]> {
    const relatives = await this.relativesOf(path);
    if (relatives.some((old) => old.hash === hash)) return [];
    if (relatives.length <= MAX_PARTNERS) return relatives;
    const sketch = sketchOf(content);
    return relatives
      .map((old) => ({ old, shared: old.sketch ? countShared(sketch, old.sketch) : 0 }))
      .sort((a, b) => b.shared - a.shared)
      .slice(0, MAX_PARTNERS)
      .map(({ old }) => old);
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

  async #describe(paths: readonly string[]): Promise<OldFile[]> {
    const files: OldFile[] = [];
    for (const path of paths) {
      const content = await this.read(path);
      if (!content) continue;
      const sketch = paths.length > MAX_PARTNERS ? sketchOf(content) : undefined;
      files.push({ release: this, path, hash: sha256(content).toString('hex'), sketch });
    }
    return files;
  }
}

function familyOf(path: string): string | undefined {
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
