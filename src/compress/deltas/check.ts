import { inMemory, type Bytes, type OpenFile } from '../../common/files/bytes';
import { DELTA_HEADER_LENGTH, findDeltaFault } from '../../common/formats/deltas';
import { compare, isOlderThan, type Fault } from '../../common/formats/faults';
import { deltaNameOf } from '../../common/names/derived-names';
import { checkSibling, decodeZstdInMemory } from '../codecs/check';
import type { Pool } from '../codecs/pool';
import type { Original } from '../outputs/original';
import type { Run } from '../outputs/run';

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
  return compare(decodeZstdInMemory(pool, frames, original.size, dictionary), original);
}

/**
 * A later run may not have the dictionary, so the delta is not decoded. It counts as stale after any sign that the
 * original changed: a stale sibling, another length, or a later time.
 */
export async function removeStaleDeltas(run: Run, original: Original): Promise<string[]> {
  const hashes = run.existingDeltas.get(original.path);
  if (!hashes) return [];
  const results = new Set<string | undefined>();
  for (const { name, extension } of run.settings.encodings) {
    const check = async (sibling: OpenFile) => (await checkSibling(run.pool, name, sibling, original.bytes)) ?? 'valid';
    results.add(await original.withOutput(original.path + extension, check));
  }

  // Copying a folder sets the files' `ctime` in any order, so a valid sibling allows some tolerance.
  const slackMs = results.has('valid') ? 1000 : 0;
  const removed: string[] = [];
  for (const hash of hashes) {
    const path = deltaNameOf(original.path, hash);
    const isStale = async (delta: OpenFile) =>
      results.has('stale') ||
      original.stats.ctimeMs > delta.stats.ctimeMs + slackMs ||
      isOlderThan(delta.stats, original.stats) ||
      (await findDeltaFault(delta, hash, original.stats.size)) !== undefined;
    if (await original.removeIf(path, isStale)) removed.push(path);
  }
  return removed;
}
