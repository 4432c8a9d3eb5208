import { createHash } from 'node:crypto';
import fs from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { MIB, OpenFile } from '../../common/files/bytes';
import { mapConcurrently, STAT_CONCURRENCY } from '../files/concurrently';
import { lstatIfExists, realPathOf } from '../files/file-system';
import { isTemporary, removeIfAbandoned, writeAtomically } from '../files/write';

const MAX_CACHE_BYTES = 256 * MIB;
const DISK_BLOCK = 4096;
const CHECKSUM_LENGTH = 32;
const ENTRY_NAME = /^[\da-f]{64}\.entry$/;
const ONE_DAY_MS = 24 * 60 * 60 * 1000;

export function sha256(...parts: readonly (string | Buffer)[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest();
}

/** A real path. The default is searched above every input folder, since it would be published with one. */
export async function findCacheDir(
  inputs: readonly { readonly root: string; readonly only?: object | undefined }[],
  given: string | false | undefined,
): Promise<string | undefined> {
  const [outermost] = inputs.toSorted((a, b) => a.root.length - b.root.length);
  if (given === false || !outermost) return undefined;
  if (given !== undefined) return realPathOf(given);
  // A single file may lie in the project's own folder.
  const { root, only } = outermost;
  const start = only && (await lstatIfExists(join(root, 'node_modules'))) ? root : dirname(root);
  for (let folder = start; ; folder = dirname(folder)) {
    const manifest = await fs.stat(join(folder, 'package.json')).catch(() => undefined);
    if (manifest) return realPathOf(join(folder, 'node_modules', '.cache', 'serve-precompressed'));
    if (folder === dirname(folder)) return undefined;
  }
}

/**
 * Compressed bytes by content and settings, one file for each: a checksum, then the bytes. The cache only saves time,
 * so none of its failures is an error.
 */
export class Cache {
  #created: Promise<unknown> | undefined;
  #addedBytes = 0;

  constructor(private readonly folder: string | undefined) {}

  async getOrCreate(key: string, make: () => Promise<Buffer>): Promise<{ bytes: Buffer; cached: boolean }> {
    if (!this.folder) return { bytes: await make(), cached: false };
    const file = join(this.folder, `${sha256(key).toString('hex')}.entry`);
    const found = await readEntry(file, key).catch(() => undefined);
    if (found) return { bytes: found, cached: true };
    const bytes = await make();
    await this.#add(file, key, bytes).catch(() => undefined);
    return { bytes, cached: false };
  }

  /** Removes the least recently used entries until the cache fits its limit. */
  async trim(): Promise<void> {
    if (this.folder && this.#addedBytes > 0) await trim(this.folder).catch(() => undefined);
  }

  async #add(file: string, key: string, bytes: Buffer): Promise<void> {
    const size = onDisk(CHECKSUM_LENGTH + bytes.length);
    if (this.#addedBytes + size > MAX_CACHE_BYTES) return;
    this.#addedBytes += size;
    this.#created ??= fs.mkdir(dirname(file), { recursive: true });
    await this.#created;
    await writeAtomically(file, (handle) =>
      handle.writeFile(Buffer.concat([sha256(key, bytes), bytes])).then(() => true),
    );
  }
}

function onDisk(size: number): number {
  return Math.ceil(size / DISK_BLOCK) * DISK_BLOCK;
}

async function readEntry(file: string, key: string): Promise<Buffer | undefined> {
  const [content, { mtimeMs }] = await OpenFile.with(
    file,
    undefined,
    async (entry) => [await entry.read(0, MAX_CACHE_BYTES), entry.stats] as const,
  );
  const bytes = content.subarray(CHECKSUM_LENGTH);
  if (!sha256(key, bytes).equals(content.subarray(0, CHECKSUM_LENGTH))) return undefined;
  // Marked as used once a day at most, so that a second run writes nothing.
  const now = new Date();
  if (now.getTime() - mtimeMs > ONE_DAY_MS) await fs.lutimes(file, now, now).catch(() => undefined);
  return bytes;
}

/** The folder may be shared, so only files with the cache's own names are touched. */
async function trim(folder: string): Promise<void> {
  const names = await fs.readdir(folder);
  for (const name of names.filter(isTemporary)) await removeIfAbandoned(join(folder, name));
  const files = names.filter((name) => ENTRY_NAME.test(name)).map((name) => join(folder, name));
  const entries = await mapConcurrently(files, STAT_CONCURRENCY, async (file) => {
    const { size = 0, mtimeMs = 0 } = (await lstatIfExists(file)) ?? {};
    return { file, size, mtimeMs };
  });
  let total = 0;
  for (const { file, size } of entries.sort((a, b) => b.mtimeMs - a.mtimeMs)) {
    total += onDisk(size);
    if (total > MAX_CACHE_BYTES) await fs.rm(file, { force: true });
  }
}
