import { join, posix } from 'node:path';
import { inMemory, OpenFile } from '../../common/files/bytes';
import { deltaHeader, maxDeltaWindow } from '../../common/formats/deltas';
import { splitAroundHash } from '../../common/hashes/split-around-hash';
import { deltaNameOf } from '../../common/names/derived-names';
import { toError } from '../../common/primitives/errors';
import { fingerprint } from '../codecs/algorithms';
import { sha256 } from '../codecs/cache';
import { HIGHEST_SAFE_ZSTD_LEVEL, ZSTD_LEVEL, ZSTD_WINDOW_LOG } from '../codecs/zstd';
import { mapConcurrently } from '../files/concurrently';
import { parseSiblingPath } from '../files/tree';
import type { Release } from '../inputs/release';
import type { BufferedContent, Original } from '../outputs/original';
import type { Run } from '../outputs/run';
import type { DeltaReport, FileReport, NoDeltaReason, SiblingReport } from '../types';
import { checkDelta } from './check';

/** Both zstd builds would take a file that begins like this for a trained dictionary, and browsers would not. */
const TRAINED_DICTIONARY_MAGIC = Buffer.from('37a430ec', 'hex');
const SMALLEST_DICTIONARY = 8;
/** The limit of common file systems. A delta's name is 69 bytes longer than its original's. */
const MAX_NAME_BYTES = 255;
/** The time for a delta grows with its dictionary, so small files are not tried against a much larger one. */
const SMALLEST_SHARE_OF_DICTIONARY = 1 / 32;

/** One for each earlier release in which the file was different or absent. */
export async function makeDeltas(
  run: Run,
  original: Original,
  siblings: readonly SiblingReport[],
): Promise<Pick<FileReport, 'deltas' | 'noDeltaBecause'>> {
  const deltas = new Map<string, DeltaReport>();
  let reason: NoDeltaReason | undefined;
  for (const release of run.previous) {
    if (await release.has(original.path, original.bytes)) continue;
    const made = await makeDelta(run, original, siblings, release);
    if (typeof made === 'string') reason ??= made;
    else if (!deltas.has(made.path)) deltas.set(made.path, made);
  }
  return { deltas: [...deltas.values()], ...(deltas.size === 0 && reason && { noDeltaBecause: reason }) };
}

/** Adds `noDeltaBecause` to the report of a skipped file that has changed since an earlier release. */
export async function explainMissingDelta(
  { previous, tree, settings, existingDeltas }: Run,
  file: FileReport,
): Promise<FileReport> {
  const { path, skipped } = file;
  if (previous.length === 0 || !skipped || skipped === 'excluded' || skipped === 'hidden') return file;
  const original = parseSiblingPath(path, settings.encodings)?.original;
  const isLone = original !== undefined && splitAroundHash(posix.basename(original)) !== undefined;
  if (isLone && existingDeltas.has(original)) return file;

  const isIn = async (release: Release) =>
    isLone
      ? release.hasName(original)
      : OpenFile.with(join(tree.root, path), undefined, (opened) => release.has(path, opened));
  // A skipped file that cannot be read does not fail the run.
  const answers = await mapConcurrently(previous, 1, isIn).catch(() => [true]);
  if (answers.every(Boolean)) return file;
  const isFirst = previous.every((release) => release.isEmpty);
  return { ...file, noDeltaBecause: isFirst ? 'empty-release' : isLone ? 'no-original' : 'skipped' };
}

async function makeDelta(
  run: Run,
  original: Original,
  siblings: readonly SiblingReport[],
  release: Release,
): Promise<DeltaReport | NoDeltaReason> {
  const { buffered, path, stats } = original;
  if (release.isEmpty) return 'empty-release';
  // If the content changed and the name did not, the name has no real hash.
  if (!splitAroundHash(posix.basename(path)) || release.hasName(path)) return 'no-hash';
  if (stats.size < run.settings.threshold) return 'skipped';
  if (!buffered) return 'too-large';
  const oldPath = await release.dictionaryFor(path);
  if (!oldPath) return 'no-old-file';
  // Once another file of this release has become the browser's dictionary, it no longer offers the old one.
  const isNextDictionary = run.dictionaries.has(path);
  if (!isNextDictionary && !run.dictionaries.has(oldPath)) return 'other-dictionary';
  if (!isNextDictionary && stats.size < (await release.sizeOf(oldPath)) * SMALLEST_SHARE_OF_DICTIONARY)
    return 'other-dictionary';
  const dictionary = await release.read(oldPath);
  if (!dictionary || !isRawDictionary(dictionary)) return 'unusable-old-file';

  const hash = sha256(dictionary).toString('hex');
  const deltaPath = deltaNameOf(path, hash);
  if (Buffer.byteLength(posix.basename(deltaPath)) > MAX_NAME_BYTES) return 'name-too-long';
  const { bytes, cached } = await encodeDelta(run, buffered, dictionary, hash);
  const sizeToBeat = Math.min(stats.size * Math.min(run.settings.minRatio, 1), ...siblings.map(({ size = 0 }) => size));
  if (bytes.length >= sizeToBeat) return isNextDictionary ? 'not-smaller' : 'other-dictionary';
  // A browser fails the whole load on a bad delta.
  if (await checkDelta(run.pool, inMemory(bytes), original.bytes, dictionary, hash)) return 'unusable-old-file';

  try {
    const { status, size } = await original.writeIfChanged(deltaPath, bytes);
    return { path: deltaPath, status, size, cached, dictionary: join(release.tree.root, oldPath) };
  } catch (error) {
    // Some file systems, such as eCryptfs, have a lower limit.
    if (toError(error).code === 'ENAMETOOLONG') return 'name-too-long';
    throw error;
  }
}

function isRawDictionary(content: Buffer): boolean {
  return content.length >= SMALLEST_DICTIONARY && !content.subarray(0, 4).equals(TRAINED_DICTIONARY_MAGIC);
}

function encodeDelta(
  { cache, pool }: Run,
  { content: input, digest }: BufferedContent,
  dictionary: Buffer,
  hash: string,
) {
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
  return cache.getOrCreate(key, async () => {
    const frame = await pool.run({ call: 'zstdCompress', input, options: { ...options, dictionary } });
    return Buffer.concat([deltaHeader(hash), frame]);
  });
}
