import { inMemory, type Bytes, type OpenFile } from '../../common/files/bytes';
import { DELTA_HEADER_LENGTH, findDeltaFault } from '../../common/formats/deltas';
import { compare, isOlderThan, type Fault } from '../../common/formats/faults';
import { deltaNameOf } from '../../common/names/derived-names';
import { checkSibling, decodeZstdInMemory } from '../check';
import type { Pool } from '../codecs/pool';
import type { Original } from '../original';
import type { Run } from '../run';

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
 * Needs no dictionary, since a later run may not be given it. Any sign that the file has changed since counts: a stale
 * sibling, another length, or a later time.
 */
export async function removeStaleDeltas(run: Run, original: Original): Promise<string[]> {
  const hashes = run.existingDeltas.get(original.path);
  if (!hashes) return [];
  const results = new Set<string | undefined>();
  for (const { name, extension } of run.settings.encodings) {
    const check = async (sibling: OpenFile) => (await checkSibling(run.pool, name, sibling, original.bytes)) ?? 'valid';
    results.add(await original.withOutput(original.path + extension, check));
  }

  // In a copy of the folder, the files arrived in any order.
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
