// A browser keeps one dictionary for a URL pattern such as `chunk-*.js`. The server and the compressor must agree on
// which of the files that match it that is.
import fs from 'node:fs/promises';
import { join } from 'node:path';
import { parseDeltaName } from './derived-names';
import { BUILT_IN_ENCODINGS, parseSiblingName, type Encoding } from './encodings';
import { reasonToLeaveUncompressed } from './file-types';
import { splitAroundHash } from './hashed-names';

/** A typical compression ratio, to estimate the size of an original that was deleted. */
const USUAL_COMPRESSION = 4;
const SMALLEST_SHARE_OF_SUCCESSOR = 0.5;
const LONGEST_BUILD_MS = 60_000;

/** What the files of one pattern have in common: their name less the hash. */
export function patternKeyOf(name: string): string | undefined {
  return splitAroundHash(name)?.join('/');
}

/** Whether a file of this name gets a delta by default, without an `include` pattern. */
export function suitsDeltas(name: string, encodings: readonly Encoding[]): boolean {
  return !reasonToLeaveUncompressed(name) && !parseDeltaName(name) && nameOfOriginal(name, encodings) === name;
}

/** From the names in one folder to each pattern's files, by the names of their originals. */
export function groupByPattern(names: Iterable<string>, encodings: readonly Encoding[]): Map<string, Set<string>> {
  const namesByPattern = new Map<string, Set<string>>();
  for (const name of names) {
    const member = parseDeltaName(name)?.original ?? nameOfOriginal(name, encodings);
    // A type that is skipped by default still counts if it has a sibling or delta.
    const key = member !== name || suitsDeltas(name, encodings) ? patternKeyOf(member) : undefined;
    if (key) namesByPattern.set(key, (namesByPattern.get(key) ?? new Set<string>()).add(member));
  }
  return namesByPattern;
}

/**
 * The largest member, since it holds most of the bytes. In a folder that keeps the files of earlier releases, one of
 * at least half that size from a later build is its successor, and takes its place.
 */
export async function pickDictionary(
  folder: string,
  members: ReadonlySet<string>,
  encodings: readonly Encoding[],
): Promise<string | undefined> {
  if (members.size <= 1) return [...members][0];
  const files = await Promise.all([...members].sort().map((name) => measure(folder, name, encodings)));
  const bySize = files.sort((a, b) => b.size - a.size);
  const candidates = bySize.filter(({ size }) => size >= SMALLEST_SHARE_OF_SUCCESSOR * (bySize[0]?.size ?? 0));
  const latest = candidates.reduce((time, { mtimeMs }) => Math.max(time, mtimeMs), -Infinity);
  return candidates.find(({ mtimeMs }) => latest - mtimeMs <= LONGEST_BUILD_MS)?.name;
}

async function measure(folder: string, name: string, encodings: readonly Encoding[]) {
  for (const { extension } of [{ extension: '' }, ...BUILT_IN_ENCODINGS, ...encodings]) {
    const stats = await fs.stat(join(folder, name + extension)).catch(() => undefined);
    if (stats?.isFile())
      return { name, size: stats.size * (extension ? USUAL_COMPRESSION : 1), mtimeMs: stats.mtimeMs };
  }
  return { name, size: 0, mtimeMs: 0 };
}

function nameOfOriginal(name: string, encodings: readonly Encoding[]): string {
  return parseSiblingName(name, encodings)?.original ?? name;
}
