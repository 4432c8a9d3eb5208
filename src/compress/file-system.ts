import { fsync, realpath, type Stats } from 'node:fs';
import fs from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, posix, relative, sep } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { isNotFound, toError } from '../common/primitives/errors';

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
 * RAM disks and some network drives on Windows refuse the system's call, so Node's own walk through the links comes
 * next. Of a path that does not exist, the part that exists is resolved.
 */
export function realPathOf(path: string): Promise<string> {
  return fs
    .realpath(path)
    .catch(() => promisify(realpath)(path))
    .catch(async () => (dirname(path) === path ? path : join(await realPathOf(dirname(path)), basename(path))));
}

/** For two real paths. They still differ where a folder is mounted twice. */
export async function isSameFolder(a: string, b: string): Promise<boolean> {
  if (relative(a, b) === '') return true;
  const [first, second] = await Promise.all(
    [a, b].map((path) => fs.stat(path, { bigint: true }).catch(() => undefined)),
  );
  return first !== undefined && first.ino > 0 && first.ino === second?.ino && first.dev === second.dev;
}

/** `['a/b', 'a']` for `a/b/c.js`. */
export function foldersAbove(path: string): string[] {
  const folder = posix.dirname(path);
  return folder === posix.dirname(folder) ? [] : [folder, ...foldersAbove(folder)];
}

/** A folder is inside itself. On Windows, letter case and the kind of slash make no difference. */
export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return !isAbsolute(way) && way.split(sep)[0] !== '..';
}

/** Repeats `change` for two seconds while a file is locked. It must check anew each time that it is still wanted. */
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
