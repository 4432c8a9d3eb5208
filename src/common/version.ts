import fs, { type Stats } from 'node:fs';
import { promisify } from 'node:util';

/** Such as the inside of Electron's asar archives, where each `stat` makes up a new inode number. */
const devicesWithoutInodes = new Set<number>();

const FIRST_REAL_TIME = Date.UTC(1990, 0);

/** Reproducible builds set every file's time to 1970, 1980 or 1985, release after release. */
export function hasFixedTime({ mtimeMs }: Stats): boolean {
  return mtimeMs < FIRST_REAL_TIME;
}

/** For two stats of one descriptor. `ctime` reveals a rewrite that put `mtime` back, but also moves on an unlink. */
export function isUnwritten(a: Stats, b: Stats): boolean {
  return a.mtimeMs === b.mtimeMs && a.size === b.size && (a.ctimeMs === b.ctimeMs || a.nlink !== b.nlink);
}

/** On Windows, libuv 1.49 and 1.50 give device 0 by path and the real one by descriptor. */
export function isSameDevice(a: Stats, b: Stats): boolean {
  return a.dev === b.dev || a.dev === 0 || b.dev === 0;
}

/** The same file, and nothing shows that it was written to. */
export function isSameContent(a: Stats, b: Stats): boolean {
  if (!isSameDevice(a, b)) return isUnpackedCopy(a, b);
  return a.mtimeMs === b.mtimeMs && a.size === b.size && isSameInode(a, b);
}

/** One file, whatever has been written to it. */
export function isSameFile(a: Stats, b: Stats): boolean {
  return isSameDevice(a, b) && isSameInode(a, b);
}

/** `ctime` gives away a rewrite that kept the size and put `mtime` back. */
export function isSameVersion(a: Stats, b: Stats): boolean {
  return isSameContent(a, b) && (a.ctimeMs === b.ctimeMs || !isSameDevice(a, b));
}

/** Compares two stats of `file`. Before it says no, it finds out whether inode numbers mean anything there. */
export async function matchesVersion(file: string, a: Stats, b: Stats, isSame = isSameVersion): Promise<boolean> {
  if (isSame(a, b)) return true;
  // Three, since a link that is swapped meanwhile also gives two.
  const samples = [await statOrNothing(file), await statOrNothing(file), await statOrNothing(file)];
  const [first] = samples;
  const isAtRest = samples.every((sample) => first && sample?.ctimeMs === first.ctimeMs && isUnwritten(sample, first));
  if (first && isAtRest && new Set(samples.map((sample) => sample?.ino)).size === samples.length) {
    devicesWithoutInodes.add(first.dev);
  }
  return isSame(a, b);
}

/**
 * Whether `opened`, the stats of a descriptor, are those of the version that a `stat` of `file` gave as `expected`. A
 * virtual file system such as pkg's opens a copy, which has only the size in common with the file.
 */
export async function isOpenedVersion(file: string, opened: Stats, expected: Stats): Promise<boolean> {
  if (await matchesVersion(file, opened, expected)) return true;
  // As when a link was swapped for the moment of the open.
  const isOtherFile = isSameDevice(opened, expected) && !isSameInode(opened, expected) && opened.ino * expected.ino > 0;
  const now = opened.size === expected.size && !isOtherFile && (await statOrNothing(file));
  return now ? isSameVersion(now, expected) : false;
}

function isSameInode(a: Stats, b: Stats): boolean {
  return a.ino === b.ino || lacksInodes(a) || lacksInodes(b);
}

function lacksInodes({ dev }: Stats): boolean {
  return devicesWithoutInodes.has(dev);
}

/** To open a file in an archive, Electron copies it to another disk. Only the size carries over. */
function isUnpackedCopy(a: Stats, b: Stats): boolean {
  return a.size === b.size && (lacksInodes(a) || lacksInodes(b));
}

export function statOrNothing(file: string): Promise<Stats | undefined> {
  return promisify(fs.stat)(file).catch(() => undefined);
}
