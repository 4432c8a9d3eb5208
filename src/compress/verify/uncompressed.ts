import { join } from 'node:path';
import { OpenFile } from '../../common/files/bytes';
import { encode, encodeAsStream, MAX_IN_MEMORY, readCodecs, type Codec } from '../codecs/codecs';
import type { Pool } from '../codecs/pool';
import { findZstd, hasNativeZstd } from '../codecs/zstd';
import { mapConcurrently, STAT_CONCURRENCY } from '../files/concurrently';
import { isSelected, type InputFile } from '../inputs/input-files';
import { meetsMinRatio, type CompressSettings } from '../inputs/options';
import type { Output } from './outputs';

/** An estimate within this share of `minRatio` leaves a codec at its default level enough room. */
const CLEAR_MARGIN = 0.75;

/**
 * The report paths of the files that `compress` would give a sibling, and that have none. gzip's fastest level decides
 * the clear cases. The run's own codecs confirm the rest, so that no file is listed right after `compress` left it out.
 */
export async function findUncompressed(
  pool: Pool,
  inputFiles: readonly InputFile[],
  outputs: readonly Output[],
  settings: CompressSettings,
): Promise<string[]> {
  const siblings = outputs.filter((output) => 'encoding' in output);
  const compressed = new Set(siblings.map(({ input, original }) => join(input.root, original)));
  const bare = inputFiles
    .filter(isSelected)
    .map(({ input, report }) => ({ ...report, file: join(input.root, report.path), path: input.prefix + report.path }))
    .filter(({ file, size }) => size >= settings.threshold && !compressed.has(file));

  const estimated = await mapConcurrently(bare, STAT_CONCURRENCY, async (each) => {
    settings.signal?.throwIfAborted();
    // An unreadable file is not listed, since `compress` could not give it a sibling either.
    const estimate = await OpenFile.with(each.file, undefined, estimateSize).catch(() => undefined);
    return estimate !== undefined && meetsMinRatio(estimate, each.size, settings.minRatio) ? { ...each, estimate } : [];
  });
  const paths = await mapConcurrently(estimated.flat(), pool.concurrency, async ({ file, path, size, estimate }) => {
    const isClear = meetsMinRatio(estimate, size, CLEAR_MARGIN * settings.minRatio);
    if (isClear && settings.codecs.some((codec) => codec.hasDefaultSettings && takesSize(codec, size))) return path;
    const confirm = (opened: OpenFile) => wouldGetSibling(pool, opened, settings);
    const isConfirmed = await OpenFile.with(file, undefined, confirm).catch(() => true);
    settings.signal?.throwIfAborted();
    return isConfirmed ? path : [];
  });
  return paths.flat().sort();
}

async function estimateSize(file: OpenFile): Promise<number | undefined> {
  const [fastest] = readCodecs(['gzip:1']);
  return fastest && streamedSize(fastest, file);
}

/** The wasm build of zstd cannot stream. */
function takesSize({ algorithm }: Codec, size: number): boolean {
  return size <= MAX_IN_MEMORY || algorithm !== 'zstdCompress' || hasNativeZstd;
}

/** Encodes as `compress` does. The estimate stands for a user's function, and for a zstd that is not installed here. */
async function wouldGetSibling(pool: Pool, file: OpenFile, { codecs, minRatio }: CompressSettings): Promise<boolean> {
  // One sibling is enough, and gzip is by far the quickest to try.
  const gzipFirst = codecs.toSorted((a, b) => Number(b.algorithm === 'gzip') - Number(a.algorithm === 'gzip'));
  for (const codec of gzipFirst) {
    if (typeof codec.algorithm === 'function' || (codec.algorithm === 'zstdCompress' && !findZstd(false))) return true;
    const size = file.size > MAX_IN_MEMORY ? await streamedSize(codec, file) : await encodedSize(pool, codec, file);
    if (size !== undefined && meetsMinRatio(size, file.size, minRatio)) return true;
  }
  return false;
}

async function encodedSize(pool: Pool, codec: Codec, file: OpenFile): Promise<number> {
  const encoded = await encode(pool, codec, await file.read(0, file.size));
  return encoded.length;
}

/** Undefined for a codec that cannot stream. */
async function streamedSize(codec: Codec, file: OpenFile): Promise<number | undefined> {
  const chunks = encodeAsStream(codec, file);
  if (!chunks) return undefined;
  let size = 0;
  for await (const chunk of chunks) size += chunk.length;
  return size;
}
