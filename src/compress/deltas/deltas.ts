import { join } from 'node:path';
import { inMemory, type Bytes, type OpenFile } from '../../common/bytes';
import { DELTA_HEADER_LENGTH, deltaHeader, deltaNameOf, findDeltaFault, maxDeltaWindow } from '../../common/deltas';
import { compare, isOutdated, type Fault } from '../../common/faults';
import { fingerprint } from '../codecs/algorithms';
import { checkSibling, decodeZstdAtOnce } from '../check';
import type { Held, Original } from '../original';
import type { Pool } from '../codecs/pool';
import type { OldFile } from './release';
import type { Run } from '../run';
import type { DeltaReport, SiblingReport } from '../types';
import { HIGHEST_SAFE_ZSTD_LEVEL, ZSTD_LEVEL, ZSTD_WINDOW_LOG } from '../codecs/zstd';

/** Both zstd builds would take a file that begins like this for a trained dictionary, and browsers would not. */
const TRAINED_DICTIONARY_MAGIC = Buffer.from('37a430ec', 'hex');
const SMALLEST_DICTIONARY = 8;

export async function makeDeltas(run: Run, original: Original, made: readonly SiblingReport[]): Promise<DeltaReport[]> {
  const { held, path } = original;
  if (!held) return [];
  const { content, digest } = held;
  const partners = new Map<string, OldFile>();
  for (const release of run.previous) {
    for (const old of await release.partnersOf(path, content, digest)) partners.set(old.hash, old);
  }
  const sizeToBeat = Math.min(content.length * Math.min(run.settings.minRatio, 1), ...made.map(({ size = 0 }) => size));

  const deltas: DeltaReport[] = [];
  for (const old of partners.values()) {
    const dictionary = await old.release.read(old.path);
    if (!dictionary || !isRawDictionary(dictionary)) continue;
    const { bytes, cached } = await encodeDelta(run, held, dictionary, old.hash);
    if (bytes.length >= sizeToBeat) continue;
    // A browser fails the whole load on a bad delta.
    if (await checkDelta(run.pool, inMemory(bytes), original.bytes, dictionary, old.hash)) continue;
    const deltaPath = deltaNameOf(path, old.hash);
    const status = await original.place(deltaPath, bytes);
    deltas.push({
      path: deltaPath,
      status,
      size: bytes.length,
      cached,
      dictionary: join(old.release.tree.root, old.path),
    });
  }
  return deltas;
}

function isRawDictionary(content: Buffer): boolean {
  return content.length >= SMALLEST_DICTIONARY && !content.subarray(0, 4).equals(TRAINED_DICTIONARY_MAGIC);
}

function encodeDelta({ cache, pool }: Run, { content: input, digest }: Held, dictionary: Buffer, hash: string) {
  const maxWindow = maxDeltaWindow(dictionary.length);
  // A window is a power of two, but one that covers the whole content is stated as the content's size.
  const windowLog = Math.max(
    Math.floor(Math.log2(maxWindow)),
    input.length <= maxWindow ? Math.ceil(Math.log2(input.length)) : 0,
  );
  const options = {
    pledgedSrcSize: input.length,
    params: { [ZSTD_LEVEL]: HIGHEST_SAFE_ZSTD_LEVEL, [ZSTD_WINDOW_LOG]: windowLog },
  };
  const key = `${digest} delta ${hash} ${fingerprint({ algorithm: 'zstdCompress', options })}`;
  return cache.remember(key, async () => {
    const frame = await pool.run({ call: 'zstdCompress', input, options: { ...options, dictionary } });
    return Buffer.concat([deltaHeader(hash), frame]);
  });
}

export async function checkDelta(
  pool: Pool,
  delta: Bytes,
  original: Bytes,
  dictionary: Buffer,
  hash: string,
): Promise<Fault | undefined> {
  const frameFault = await findDeltaFault(delta, hash, original.size, dictionary.length);
  if (frameFault) return frameFault;
  const frames = inMemory(await delta.read(DELTA_HEADER_LENGTH, delta.size));
  return compare(decodeZstdAtOnce(pool, frames, original.size, dictionary), original);
}

/**
 * Needs no dictionary, since a later run may not be given it. Any sign that the file has changed since counts: a stale
 * sibling, another length, or a later time.
 */
export async function removeStaleDeltas(run: Run, original: Original): Promise<string[]> {
  const hashes = run.existingDeltas.get(original.path);
  if (!hashes) return [];
  const verdicts = new Set<string | undefined>();
  for (const { name, extension } of run.settings.encodings) {
    const judge = async (sibling: OpenFile) => (await checkSibling(run.pool, name, sibling, original.bytes)) ?? 'sound';
    verdicts.add(await original.inspect(original.path + extension, judge));
  }

  // In a copy of the folder, the files arrived in any order.
  const slackMs = verdicts.has('sound') ? 1000 : 0;
  const removed: string[] = [];
  for (const hash of hashes) {
    const path = deltaNameOf(original.path, hash);
    const isStale = async (delta: OpenFile) =>
      verdicts.has('stale') ||
      original.stats.ctimeMs > delta.stats.ctimeMs + slackMs ||
      isOutdated(delta.stats, original.stats) ||
      (await findDeltaFault(delta, hash, original.stats.size)) !== undefined;
    if (await original.removeIf(path, isStale)) removed.push(path);
  }
  return removed;
}
