import { join } from 'node:path';
import { inMemory, OpenFile, type Bytes } from '../../common/files/bytes';
import { statOrNothing } from '../../common/files/version';
import { canDecode, decode } from '../../common/formats/decode';
import { findDeltaFault } from '../../common/formats/deltas';
import { describeFault, findDamage, findZstdFault, type Fault } from '../../common/formats/faults';
import { inspectZstd } from '../../common/formats/zstd-frames';
import { DCZ } from '../../common/names/derived-names';
import { GZIP, ZSTD, type Encoding } from '../../common/names/encodings';
import { isPageResource } from '../../common/names/file-types';
import { toError } from '../../common/primitives/errors';
import { checkSibling, loneCheckLimit } from '../codecs/check';
import type { Pool } from '../codecs/pool';
import { describeMissingZstd, findZstd } from '../codecs/zstd';
import { checkDelta } from '../deltas/check';
import { readContent, type Release } from '../inputs/release';
import type { Problem } from '../types';
import type { Output } from './outputs';

/** `compress` leaves such a pair alone, so running it again does not help. */
const EMPTY_ORIGINAL = 'has content, but its original is empty. Delete the one that is wrong';

interface Result {
  readonly path: string;
  readonly kind: Problem['kind'] | 'unchecked' | 'valid';
  readonly message: string;
}

/** A fault of the format, another finding, or undefined for a valid file. */
type CheckOutcome = Fault | Omit<Result, 'path'> | undefined;

const unchecked = (message: string): CheckOutcome => ({ kind: 'unchecked', message });

/** Checks one sibling or delta. */
export async function verifyOutput(
  pool: Pool,
  output: Output,
  previous: readonly Release[],
  encodings: readonly Encoding[],
): Promise<Result> {
  const path = output.reportPath;
  const coding = 'encoding' in output ? output.encoding.name : DCZ;
  try {
    const outcome = await OpenFile.with(output.file, undefined, async (bytes) => {
      if ('encoding' in output) return verifySibling(pool, output, bytes, coding);
      const content = await readContent(pool, output.input.tree, output.original, encodings);
      return verifyDelta(pool, content, previous, bytes, output);
    });
    if (typeof outcome === 'string') return { path, kind: outcome, message: describeFault(outcome, coding) };
    return { path, kind: 'valid', message: '', ...outcome };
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
  const stats = await statOrNothing(originalFile);
  const originalSize = stats?.isFile() ? stats.size : undefined;
  if (originalSize === undefined && !isPageResource(original)) return verifyDownload(pool, sibling, coding);
  const result =
    originalSize === undefined
      ? await checkSibling(pool, coding, sibling, undefined)
      : await OpenFile.with(originalFile, undefined, (file) => checkSibling(pool, coding, sibling, file));
  if (result === 'stale' && originalSize === 0) return { kind: 'stale', message: EMPTY_ORIGINAL };
  return result === 'unchecked' ? whyUnchecked(coding) : result;
}

/** A lone file such as `logs.tar.gz` is unpacked by a tool that has none of a browser's limits. Only damage counts. */
async function verifyDownload(pool: Pool, download: Bytes, coding: string): Promise<CheckOutcome> {
  if (coding === ZSTD.name && !canDecode(coding) && (await findZstdFault(download, undefined)) === undefined) {
    // The wasm build decodes in one piece, and would take content beyond its buffer for damage.
    if ((await inspectZstd(download)).contentSize === undefined)
      return unchecked('the wasm build of zstd needs a stated size');
  }
  const result = await checkSibling(pool, coding, download, undefined);
  if (result !== 'unusable') return result === 'unchecked' ? whyUnchecked(coding) : result;
  if (coding === GZIP.name) return findDamage(decode(coding, download), loneCheckLimit(download));
  return unchecked('a download with a large window or a dictionary is not decoded');
}

function whyUnchecked(coding: string): CheckOutcome {
  if (coding !== ZSTD.name) return unchecked(`there is no decoder for ${coding}`);
  return unchecked(findZstd(false) ? 'too large for the wasm build of zstd' : describeMissingZstd(false));
}

async function verifyDelta(
  pool: Pool,
  content: Buffer | undefined,
  previous: readonly Release[],
  delta: Bytes,
  { original, dictionaryHash: hash }: { original: string; dictionaryHash: string },
): Promise<CheckOutcome> {
  for (const release of previous) {
    const dictionary = await release.readByHash(original, hash);
    if (content && dictionary) return checkDelta(pool, delta, inMemory(content), dictionary, hash);
  }
  const frameFault = await findDeltaFault(delta, hash, content?.length);
  if (frameFault) return frameFault;
  if (!content) return unchecked('the original of this delta is gone, so it is never sent');
  if (previous.length > 0) return unchecked('no previous release holds the old file of this delta');
  return unchecked('deltas are decoded only when the previous release is given');
}
