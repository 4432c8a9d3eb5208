import { fsync, realpath, type Stats } from 'node:fs';
import fs from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { isNotFound, toError } from '../../common/primitives/errors';

/** What Windows answers while a virus scanner or an indexer holds a file open. */
const LOCKED = ['EPERM', 'EACCES', 'EBUSY'];
const UNLOCK_WAITS_MS = [10, 40, 150, 300, 500, 1000];
/** A file system that cannot flush, as opposed to one that tried and failed. */
const CANNOT_FLUSH = ['EINVAL', 'ENOSYS', 'ENOTSUP', 'EPERM', 'EACCES', 'EBUSY'];

export function lstatIfExists(file: string): Promise<Stats | undefined> {
  return fs.lstat(file).catch((error: unknown) => {
    if (isNotFound(error)) return undefined;
    throw error;
  });
}

/**
 * Falls back to Node's JavaScript `realpath`, since RAM disks and some network drives on Windows refuse the native one.
 * If the path does not exist, resolves the part that does.
 */
export function realPathOf(path: string): Promise<string> {
  return fs
    .realpath(path)
    .catch(() => promisify(realpath)(path))
    .catch(async () => (dirname(path) === path ? path : join(await realPathOf(dirname(path)), basename(path))));
}

/** Also compares inodes, since a folder that is mounted twice has two real paths. */
export async function isSameFolder(a: string, b: string): Promise<boolean> {
  if (relative(a, b) === '') return true;
  const [first, second] = await Promise.all(
    [a, b].map((path) => fs.stat(path, { bigint: true }).catch(() => undefined)),
  );
  return first !== undefined && first.ino > 0 && first.ino === second?.ino && first.dev === second.dev;
}

/** `['a/b', 'a']` for `a/b/c.js`. */
export function foldersAbove(path: string): string[] {
  const folder = dirname(path);
  return folder === dirname(folder) ? [] : [folder, ...foldersAbove(folder)];
}

/** A folder is inside itself. On Windows, letter case and the kind of slash make no difference. */
export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return !isAbsolute(way) && way.split(sep)[0] !== '..';
}

/** The path from `from` to `folder`, with slashes and ending in one. Empty for the same folder. */
export function prefixOf(from: string, folder: string): string {
  const path = relative(from, folder).replaceAll(sep, '/');
  return path && `${path}/`;
}

/** Times are set in microseconds, and read in nanoseconds. */
export function hasSameTime(a: Stats, b: Stats): boolean {
  return Math.abs(a.mtimeMs - b.mtimeMs) < 0.01;
}

/** Retries for two seconds while a file is locked. `change` must repeat its own checks, since the file may change. */
export async function retryWhileLocked(change: () => Promise<void>): Promise<void> {
  for (const waitMs of UNLOCK_WAITS_MS) {
    try {
      await change();
      return;
    } catch (error) {
      if (!hasCode(error, LOCKED)) throw error;
    }
    await sleep(waitMs);
  }
  await change();
}

/** Waits until the file would outlast a power cut, where the file system can promise that. */
export async function flush(file: string): Promise<void> {
  try {
    // Windows flushes only a handle that may write.
    const handle = await fs.open(file, process.platform === 'win32' ? 'r+' : 'r');
    // By descriptor, since a FileHandle under Yarn PnP cannot.
    await promisify(fsync)(handle.fd).finally(() => handle.close());
  } catch (error) {
    if (!hasCode(error, CANNOT_FLUSH)) throw error;
  }
}

function hasCode(error: unknown, codes: readonly string[]): boolean {
  return codes.includes(toError(error).code ?? '');
}
