import { randomUUID } from 'node:crypto';
import type { Stats } from 'node:fs';
import fs, { type FileHandle } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { isNotFound, toError } from '../common/errors';

/** Hidden, so that no server sends one. */
const TEMPORARY_NAME = /^\.serve-precompressed-(\d+)-[\da-f-]{36}\.tmp$/;
const ABANDONED_AFTER_MS = 60 * 60 * 1000;

const beingWritten = new Set<string>();

/**
 * The file appears whole or not at all: `fill` writes to a temporary file, which takes the name only if `fill` resolves
 * to true. A rename replaces a link rather than following it.
 */
export async function writeWhole(file: string, fill: (handle: FileHandle) => Promise<boolean>): Promise<boolean> {
  const temporary = join(dirname(file), `.serve-precompressed-${process.pid}-${randomUUID()}.tmp`);
  let isPlaced = false;
  beingWritten.add(temporary);
  try {
    const handle = await fs.open(temporary, 'wx', 0o600);
    if (await fill(handle).finally(() => handle.close())) {
      await fs.rename(temporary, file);
      isPlaced = true;
    }
    return isPlaced;
  } finally {
    if (!isPlaced) await fs.unlink(temporary).catch(() => undefined);
    beingWritten.delete(temporary);
  }
}

export function isTemporary(path: string): boolean {
  return TEMPORARY_NAME.test(basename(path));
}

/** Removes a temporary file that a killed run left, and spares that of a run in progress. */
export async function removeIfAbandoned(file: string): Promise<void> {
  const owner = Number(TEMPORARY_NAME.exec(basename(file))?.[1]);
  const stats = await lstatIfThere(file);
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

export function lstatIfThere(file: string): Promise<Stats | undefined> {
  return fs.lstat(file).catch((error: unknown) => {
    if (isNotFound(error)) return undefined;
    throw error;
  });
}
