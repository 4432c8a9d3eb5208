import fs, { type Stats } from 'node:fs';
import { promisify } from 'node:util';

/** Devices where each `stat` invents a new inode number, such as Electron's asar archives. */
const devicesWithoutInodes = new Set<number>();

/** File times may advance only once in each kernel tick, which lasts 10 ms at most on Linux. */
export const CLOCK_TICK_MS = 10;

const FIRST_REAL_TIME = Date.UTC(1990, 0);

/** Reproducible builds set every file's time to 1970, 1980 or 1985, release after release. */
export function hasFixedTime({ mtimeMs }: Stats): boolean {
  return mtimeMs < FIRST_REAL_TIME;
}

/**
 * Whether a write at `now` could leave the file's times as they are, so that they prove nothing. Git calls such a file
 * "racily clean". A time with a fraction shows a fine clock. FAT's ticks every two seconds, and may hold no `ctime`.
 */
export function isRacy({ mtimeMs, ctimeMs }: Stats, now = Date.now()): boolean {
  const isInTick = (time: number) => time % 1000 === 0 && Math.abs(now - time) < 2000 + CLOCK_TICK_MS;
  return isInTick(ctimeMs) || (mtimeMs > ctimeMs && isInTick(mtimeMs));
}

/** For two stats of one descriptor. `ctime` reveals a rewrite that put `mtime` back, but also moves on an unlink. */
export function isUnwritten(a: Stats, b: Stats): boolean {
  return a.mtimeMs === b.mtimeMs && a.size === b.size && (a.ctimeMs === b.ctimeMs || a.nlink !== b.nlink);
}

/** On Windows, libuv 1.49 and 1.50 give device 0 by path and the real one by descriptor. */
export function isSameDevice(a: Stats, b: Stats): boolean {
  return a.dev === b.dev || a.dev === 0 || b.dev === 0;
}

/** The same file, with the same size and `mtime`. */
export function isSameContent(a: Stats, b: Stats): boolean {
  return a.mtimeMs === b.mtimeMs && a.size === b.size && isSameFile(a, b);
}

/** One file, whatever has been written to it. */
export function isSameFile(a: Stats, b: Stats): boolean {
  return isSameDevice(a, b) && isSameInode(a, b);
}

/** `ctime` reveals a rewrite that kept the size and put `mtime` back. */
export function isSameVersion(a: Stats, b: Stats): boolean {
  return isSameContent(a, b) && a.ctimeMs === b.ctimeMs;
}

/** Compares two stats of `file`. On a mismatch, checks whether this file system has stable inode numbers. */
export async function matchesVersion(file: string, a: Stats, b: Stats, isSame = isSameVersion): Promise<boolean> {
  if (isSame(a, b)) return true;
  // Takes three samples, since a symbolic link that is swapped once also gives two inode numbers.
  const samples = [await statOrNothing(file), await statOrNothing(file), await statOrNothing(file)];
  const [first] = samples;
  const isAtRest = samples.every((sample) => first && sample?.ctimeMs === first.ctimeMs && isUnwritten(sample, first));
  if (first && isAtRest && new Set(samples.map((sample) => sample?.ino)).size === samples.length) {
    devicesWithoutInodes.add(first.dev);
  }
  return isSame(a, b);
}

/**
 * Whether `opened`, the stats of a descriptor, are those of the version that a `stat` of `file` gave as `expected`. pkg
 * and Electron open a copy of an embedded file, and the copy has only its size in common with the file.
 */
export async function isOpenedVersion(file: string, opened: Stats, expected: Stats): Promise<boolean> {
  if (await matchesVersion(file, opened, expected)) return true;
  // Another inode on the same device is no copy: a link pointed to another file while it was opened.
  const isOtherFile = isSameDevice(opened, expected) && !isSameInode(opened, expected) && opened.ino * expected.ino > 0;
  const now = opened.size === expected.size && !isOtherFile && (await statOrNothing(file));
  return now ? isSameVersion(now, expected) : false;
}

function isSameInode(a: Stats, b: Stats): boolean {
  return a.ino === b.ino || devicesWithoutInodes.has(a.dev) || devicesWithoutInodes.has(b.dev);
}

export function statOrNothing(file: string): Promise<Stats | undefined> {
  return promisify(fs.stat)(file).catch(() => undefined);
}
