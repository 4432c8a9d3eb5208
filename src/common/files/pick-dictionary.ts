// A browser keeps one dictionary for a URL pattern such as `chunk-*.js`. The server and the compressor must agree on
// which of the files that match it that is.
import fs from 'node:fs/promises';
import { join } from 'node:path';
import { BUILT_IN_ENCODINGS, type Encoding } from '../names/encodings';

/** A typical compression ratio, to estimate the size of an original that was deleted. */
const USUAL_COMPRESSION = 4;
const SMALLEST_SHARE_OF_SUCCESSOR = 0.5;
const LONGEST_BUILD_MS = 60_000;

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
