import { randomUUID } from 'node:crypto';
import fs, { type FileHandle } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { toError } from '../common/primitives/errors';
import { retryWhileLocked, lstatIfExists } from './file-system';
import { copyOwner, type Owner } from './ownership';

/** Hidden, so that no server sends one. */
const TEMPORARY_NAME = /^\.serve-precompressed-(\d+)-[\da-f-]{36}\.tmp$/;
const ABANDONED_AFTER_MS = 60 * 60 * 1000;
const OWNER_ONLY = 0o600;
const OWNER_MAY_WRITE = 0o200;

const beingWritten = new Set<string>();

interface WriteOptions {
  readonly mode?: number;
  readonly time?: number | Date;
  readonly owner?: Owner;
  /** Runs just before the file takes its name, and may throw to prevent that. */
  readonly beforeRename?: () => Promise<void>;
}

/**
 * `fill` writes to a temporary file, which takes the name only if `fill` resolves
 * to true. A rename replaces a link rather than following it.
 */
export async function writeAtomically(
  file: string,
  fill: (handle: FileHandle) => Promise<boolean>,
  { mode = OWNER_ONLY, time, owner, beforeRename }: WriteOptions = {},
): Promise<boolean> {
  const temporary = join(dirname(file), `.serve-precompressed-${process.pid}-${randomUUID()}.tmp`);
  beingWritten.add(temporary);
  let isPlaced = false;
  try {
    const handle = await fs.open(temporary, 'wx', mode);
    if (!(await fill(handle).finally(() => handle.close()))) return false;
    // By path, since a FileHandle under Yarn PnP cannot. Shares may refuse both, and the content counts for more.
    await Promise.allSettled([fs.chmod(temporary, mode), time === undefined || fs.utimes(temporary, time, time)]);
    // Last, since only a file's owner may set its mode and times.
    if (owner) await copyOwner(owner, temporary);
    await retryWhileLocked(async () => {
      await beforeRename?.();
      if (process.platform === 'win32') await makeReplaceable(file);
      await fs.rename(temporary, file);
    });
    isPlaced = true;
    return true;
  } finally {
    if (!isPlaced) await retryWhileLocked(() => fs.unlink(temporary)).catch(() => undefined);
    beingWritten.delete(temporary);
  }
}

/** Windows does not rename over a read-only file, which the sibling of a read-only original is. */
async function makeReplaceable(file: string): Promise<void> {
  const stats = await lstatIfExists(file);
  if (stats?.isFile() && (stats.mode & OWNER_MAY_WRITE) === 0) await fs.chmod(file, stats.mode | OWNER_MAY_WRITE);
}

export function isTemporary(path: string): boolean {
  return TEMPORARY_NAME.test(basename(path));
}

/** Removes a temporary file that a killed run left, and spares that of a run in progress. */
export async function removeIfAbandoned(file: string): Promise<void> {
  const owner = Number(TEMPORARY_NAME.exec(basename(file))?.[1]);
  const stats = await lstatIfExists(file);
  // In a container, every run may have the same process id.
  const isInUse = owner === process.pid ? beingWritten.has(file) : isRunning(owner);
  if (stats && (!isInUse || Date.now() - stats.ctimeMs > ABANDONED_AFTER_MS)) await fs.rm(file, { force: true });
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return toError(error).code === 'EPERM';
  }
}
