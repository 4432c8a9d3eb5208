import fs from 'node:fs/promises';
import { join } from 'node:path';
import { inMemory, OpenFile, type Bytes } from '../common/files/bytes';
import { canDecode, decode } from '../common/formats/decode';
import { findDeltaFault } from '../common/formats/deltas';
import { describeFault, findDamage, findZstdFault, type Fault } from '../common/formats/faults';
import { inspectZstd } from '../common/formats/zstd-frames';
import { DCZ } from '../common/names/derived-names';
import { GZIP, ZSTD } from '../common/names/encodings';
import { isPageResource } from '../common/names/file-types';
import { toError } from '../common/primitives/errors';
import { checkSibling, loneCheckLimit } from './check';
import type { Pool } from './codecs/pool';
import { describeMissingZstd, findZstd } from './codecs/zstd';
import { checkDelta } from './deltas/check';
import type { Release } from './deltas/release';
import type { Input } from './inputs';
import type { Output } from './outputs';
import type { Problem } from './types';

/** `compress` leaves such a pair alone, so running it again does not help. */
const EMPTY_ORIGINAL = 'has content, but its original is empty. Delete the one that is wrong';

/** A fault, the reason why the file was not checked, or undefined for a valid one. */
type CheckOutcome = Fault | 'empty-original' | { readonly unchecked: string } | undefined;

interface Result {
  readonly path: string;
  readonly kind: Problem['kind'] | 'unchecked' | 'valid';
  readonly message: string;
}

/** Checks one sibling or delta. `releaseOf` is called only for a delta, since indexing a release takes time. */
export function verifyOutput(
  pool: Pool,
  output: Output,
  previous: readonly Release[],
  releaseOf: (input: Input) => Release,
): Promise<Result> {
  return describe(output.reportPath, 'encoding' in output ? output.encoding.name : DCZ, () =>
    OpenFile.with(output.file, undefined, (bytes) =>
      'encoding' in output
        ? verifySibling(pool, output, bytes, output.encoding.name)
        : verifyDelta(pool, releaseOf(output.input), previous, bytes, output.original, output.dictionaryHash),
    ),
  );
}

/** Undefined unless the path leads to a file. */
export async function sizeOf(file: string): Promise<number | undefined> {
  const stats = await fs.stat(file).catch(() => undefined);
  return stats?.isFile() ? stats.size : undefined;
}

async function describe(path: string, coding: string, check: () => Promise<CheckOutcome>): Promise<Result> {
  try {
    const outcome = await check();
    if (!outcome) return { path, kind: 'valid', message: '' };
    if (outcome === 'empty-original') return { path, kind: 'stale', message: EMPTY_ORIGINAL };
    if (typeof outcome === 'string') return { path, kind: outcome, message: describeFault(outcome, coding) };
    return { path, kind: 'unchecked', message: outcome.unchecked };
  } catch (error) {
    return { path, kind: 'unreadable', message: `cannot be checked: ${toError(error).message}` };
  }
}

async function verifySibling(
  pool: Pool,
  { input, original }: Output,
  sibling: Bytes,
  coding: string,
): Promise<CheckOutcome> {
  const originalFile = join(input.root, original);
  const originalSize = await sizeOf(originalFile);
  if (originalSize === undefined && !isPageResource(original)) return verifyDownload(pool, sibling, coding);
  const result =
    originalSize === undefined
      ? await checkSibling(pool, coding, sibling, undefined)
      : await OpenFile.with(originalFile, undefined, (file) => checkSibling(pool, coding, sibling, file));
  if (result === 'stale' && originalSize === 0) return 'empty-original';
  return result === 'unchecked' ? whyUnchecked(coding) : result;
}

/** A lone file such as `logs.tar.gz` is unpacked by a tool that has none of a browser's limits. Only damage counts. */
async function verifyDownload(pool: Pool, download: Bytes, coding: string): Promise<CheckOutcome> {
  if (coding === ZSTD.name && !canDecode(coding) && (await findZstdFault(download, undefined)) === undefined) {
    // The wasm build decodes in one piece, and would take content beyond its buffer for damage.
    if ((await inspectZstd(download)).contentSize === undefined)
      return { unchecked: 'the wasm build of zstd needs a stated size' };
  }
  const result = await checkSibling(pool, coding, download, undefined);
  if (result !== 'unusable') return result === 'unchecked' ? whyUnchecked(coding) : result;
  if (coding === GZIP.name) return findDamage(decode(coding, download), loneCheckLimit(download));
  return { unchecked: 'a download with a large window or a dictionary is not decoded' };
}

function whyUnchecked(coding: string): CheckOutcome {
  if (coding !== ZSTD.name) return { unchecked: `there is no decoder for ${coding}` };
  return { unchecked: findZstd(false) ? 'too large for the wasm build of zstd' : describeMissingZstd(false) };
}

async function verifyDelta(
  pool: Pool,
  current: Release,
  previous: readonly Release[],
  delta: Bytes,
  original: string,
  hash: string,
): Promise<CheckOutcome> {
  const content = await current.read(original);
  for (const release of previous) {
    const dictionary = await release.readByHash(original, hash);
    if (content && dictionary) return checkDelta(pool, delta, inMemory(content), dictionary, hash);
  }
  const frameFault = await findDeltaFault(delta, hash, content?.length);
  if (frameFault) return frameFault;
  if (!content) return { unchecked: 'the original of this delta is gone, so it is never sent' };
  if (previous.length > 0) return { unchecked: 'no previous release holds the old file of this delta' };
  return { unchecked: 'deltas are decoded only when the previous release is given' };
}
