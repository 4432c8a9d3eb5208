// Decides which existing files a run may replace or remove. Siblings and the output folder share these rules.
import { join } from 'node:path';
import { OpenFile } from '../../common/files/bytes';
import { canDecode, decode } from '../../common/formats/decode';
import { findDamage, findFormatFault } from '../../common/formats/faults';
import { DEFLATE, ZSTD, type Encoding } from '../../common/names/encodings';
import { DamagedError } from '../../common/primitives/errors';
import { OptionError } from '../../common/primitives/option-checks';
import { quote } from '../../common/primitives/quote';
import { sha256 } from '../codecs/cache';
import { checkSibling, decodeSibling, loneCheckLimit, readAll } from '../codecs/check';
import type { Codec } from '../codecs/codecs';
import { mapConcurrently, STAT_CONCURRENCY } from '../files/concurrently';
import { lstatIfExists } from '../files/file-system';
import { outputEncodingsOf, outputPathOf, type CompressSettings } from '../inputs/options';
import type { Original } from './original';
import type { Run } from './run';
import { encodeCached } from './siblings';

const MAX_NAMED = 5;

/**
 * For a selected file: the encodings whose output may be replaced or removed. After `gzip app.js; touch app.js`, the
 * content is only in the output. Then `onlyCopies` has its path, and no output may change.
 */
export async function findReplaceable(run: Run, original: Original) {
  const { build, pool, settings, tree } = run;
  const all = outputEncodingsOf(settings);
  const isEmpty = original.stats.size === 0;
  // A file may have appeared since the check at the start of the run.
  if (settings.keepNames) await assertCompressedTargets(original.outputRoot, [original.path], run);
  // Beside a file that a plugin's build did not write, `data.csv.gz` may be someone's upload.
  const file = join(tree.root, original.path);
  const mayReplaceAll = !build || settings.keepNames;
  if (!isEmpty && (mayReplaceAll || (await build.wrote(file, original)))) return { encodings: all, onlyCopies: [] };

  const isNew = !isEmpty && build?.hasRewritten(file, original.stats);
  const kept = new Map<Encoding, string>();
  for (const encoding of all) {
    const path = outputPathOf(original.path, encoding, settings);
    // An output from before the build cannot hold a file that got its content during it.
    if (isNew && !(await isNewInBuild(join(original.outputRoot, path), run))) continue;
    const mustStay = async (output: OpenFile) => {
      const result = await checkSibling(pool, encoding.name, output, original.bytes);
      if (result === undefined) return false;
      if (isEmpty) return output.size > 0;
      if (result === 'unchecked') return !('algorithm' in encoding);
      if ('algorithm' in encoding && (await isOutputOf(run, encoding, output))) return false;
      const advice = 'It may be an upload, so it stays. Delete it if it is stale.';
      build?.warn(`${quote(path)} does not hold the content of ${quote(original.path)}. ${advice}`);
      return true;
    };
    if (await original.findIf(path, mustStay)) kept.set(encoding, path);
  }
  const onlyCopies = isEmpty ? [...kept.values()] : [];
  for (const path of onlyCopies)
    build?.warn(`${quote(path)} may be the only copy, since its original is empty. It stays.`);
  return { encodings: onlyCopies.length > 0 ? [] : all.filter((encoding) => !kept.has(encoding)), onlyCopies };
}

async function isNewInBuild(file: string, { build }: Run): Promise<boolean> {
  const stats = await lstatIfExists(file);
  return stats !== undefined && build?.hasRewritten(file, stats) === true;
}

/** Under `keepNames`, a name does not show that a run wrote the file. Whatever is at `paths` must be compressed data. */
export async function assertCompressedTargets(
  root: string,
  paths: readonly string[],
  { settings, checkedTargets }: Pick<Run, 'settings' | 'checkedTargets'>,
): Promise<void> {
  const found = await mapConcurrently(paths, STAT_CONCURRENCY, async (path) => {
    settings.signal?.throwIfAborted();
    const stats = await lstatIfExists(join(root, path));
    if (!stats || checkedTargets.get(path) === stats.ctimeMs) return [];
    const test = (file: OpenFile) => isCompressed(file, settings);
    if (!(await OpenFile.with(join(root, path), undefined, test).catch(() => false))) return path;
    checkedTargets.set(path, stats.ctimeMs);
    return [];
  });
  const others = found.flat().sort();
  if (others.length === 0) return;
  const names = others.slice(0, MAX_NAMED).map(quote).join(', ') + (others.length > MAX_NAMED ? ' and more' : '');
  const problem = `The run would replace ${names}, where it found no compressed data that it can decode`;
  throw new OptionError('outDir', settings.outDir, `${problem}. Name a folder without the project's own files.`);
}

/** In any known coding, since an earlier release may have used another. */
async function isCompressed(file: OpenFile, { codecs, encodings, minRatio }: CompressSettings): Promise<boolean> {
  // The text `3` is also an empty brotli stream, which only a `minRatio` of Infinity writes.
  if (file.size === 1 && minRatio !== Infinity) return false;
  const codings = encodings.map(({ name }) => name);
  if (codecs.some(({ algorithm }) => String(algorithm).startsWith(DEFLATE))) codings.push(DEFLATE);
  // Zstandard's frames can be validated without a decoder.
  for (const coding of codings.filter((name) => canDecode(name) || name === ZSTD.name)) {
    if (await findFormatFault(coding, file, undefined)) continue;
    if (!canDecode(coding) || !(await findDamage(decode(coding, file), loneCheckLimit(file)))) return true;
  }
  return false;
}

/** A codec gives the same bytes on every run, and usually the cache still has them. */
async function isOutputOf(run: Run, codec: Codec, output: OpenFile): Promise<boolean> {
  try {
    const content = await readAll(await decodeSibling(run.pool, codec.name, output));
    if (!content) return false;
    const { bytes } = await encodeCached(run, { content, digest: sha256(content).toString('hex') }, codec);
    return bytes.length === output.size && bytes.equals(await output.read(0, output.size));
  } catch (error) {
    if (error instanceof DamagedError) return false;
    throw error;
  }
}
