import type { Stats } from 'node:fs';
import { MIB, type Bytes } from '../files/bytes';
import { DCZ } from '../names/derived-names';
import { canonicalName, entryFor, ZSTD, type KnownCoding } from '../names/encodings';
import { DamagedError } from '../primitives/errors';
import { hasLargeBrotliWindow, readZlibHeader } from './decode';
import { hasContentAfterFirstMember, looksLikeOneMember } from './gzip-members';
import { inspectZstd, MAX_ZSTD_WINDOW } from './zstd-frames';

/** Why a sibling must not be sent. An unusable one is valid in its format, but browsers cannot read it. */
export type Fault = 'stale' | 'damaged' | 'unusable';

interface Format {
  readonly findFault: (bytes: Bytes, originalSize: number | undefined) => Promise<Fault | undefined>;
  /** What an unusable file of this format has done. */
  readonly whyUnusable: string;
}

const FORMATS: Readonly<Record<KnownCoding, Format>> = {
  br: { findFault: findBrotliFault, whyUnusable: "uses brotli's large window, which browsers refuse" },
  zstd: {
    findFault: findZstdFault,
    whyUnusable: 'asks for a larger zstd window than browsers allow, or for a trained dictionary',
  },
  gzip: {
    findFault: findGzipFault,
    whyUnusable: 'is several gzip streams joined together, and Chromium reads only the first',
  },
  deflate: { findFault: findDeflateFault, whyUnusable: 'needs a preset dictionary, which browsers do not have' },
};

/** Completes a sentence that begins with the name of a sibling or delta in `coding`. */
export function describeFault(fault: Fault, coding: string): string {
  if (fault === 'stale') return 'does not hold the current content of its original';
  if (fault === 'damaged') return 'is damaged or half-written';
  const format = isZstdBased(coding) ? FORMATS.zstd : entryFor(FORMATS, coding);
  return format?.whyUnusable ?? 'cannot be read by browsers';
}

/** A delta is a zstd frame behind a header. */
export function isZstdBased(coding: string): boolean {
  return coding === DCZ || canonicalName(coding) === ZSTD.name;
}

/** The most bytes to decode from a lone sibling, which has no original whose length would bound the work. */
export const LONGEST_LONE_CHECK = 256 * MIB;

/** Allows a second, since a build may write the sibling first, and some file systems store whole seconds. */
export function isOlderThan(file: Stats, other: Stats): boolean {
  return other.mtimeMs - file.mtimeMs > 1000;
}

/** Stops at the first difference, so a sibling that expands without end costs no more than its original's length. */
export function compare(decoded: AsyncIterable<Buffer>, original: Bytes): Promise<Fault | undefined> {
  return orDamaged(async () => {
    let position = 0;
    for await (const chunk of decoded) {
      if (!chunk.equals(await original.read(position, chunk.length))) return 'stale';
      position += chunk.length;
    }
    return position === original.size ? undefined : 'stale';
  });
}

/** For a sibling with no original to compare it with. Damage past `maxBytes` of output goes unseen. */
export function findDamage(decoded: AsyncIterable<Buffer>, maxBytes: number): Promise<Fault | undefined> {
  return orDamaged(async () => {
    let length = 0;
    for await (const chunk of decoded) {
      length += chunk.length;
      if (length > maxBytes) break;
    }
    return undefined;
  });
}

/** Detects the faults that need no comparison with the original. It usually reads only the headers. */
export async function findFormatFault(
  coding: string,
  bytes: Bytes,
  originalSize: number | undefined,
): Promise<Fault | undefined> {
  return entryFor(FORMATS, coding)?.findFault(bytes, originalSize);
}

async function findBrotliFault(bytes: Bytes): Promise<Fault | undefined> {
  return (await hasLargeBrotliWindow(bytes)) ? 'unusable' : undefined;
}

async function findDeflateFault(bytes: Bytes): Promise<Fault | undefined> {
  const header = await readZlibHeader(bytes);
  return header?.needsDictionary ? 'unusable' : undefined;
}

/** Detects the faults that show in zstd's frame headers. */
export function findZstdFault(
  bytes: Bytes,
  originalSize: number | undefined,
  maxWindow = MAX_ZSTD_WINDOW,
): Promise<Fault | undefined> {
  return orDamaged(async () => {
    const { window, namesDictionary, contentSize } = await inspectZstd(bytes);
    if (window > maxWindow || namesDictionary) return 'unusable';
    const areBothKnown = originalSize !== undefined && contentSize !== undefined;
    return areBothKnown && contentSize !== originalSize ? 'stale' : undefined;
  });
}

function findGzipFault(bytes: Bytes, originalSize = 0): Promise<Fault | undefined> {
  // An empty original may be a placeholder, so its length cannot be compared.
  const hasLength = originalSize > 0;
  return orDamaged(async () => {
    if (hasLength && (await looksLikeOneMember(bytes, originalSize))) return undefined;
    const isCutShort = await hasContentAfterFirstMember(bytes, hasLength ? originalSize : LONGEST_LONE_CHECK);
    return isCutShort ? 'unusable' : undefined;
  });
}

async function orDamaged(check: () => Promise<Fault | undefined>): Promise<Fault | undefined> {
  try {
    return await check();
  } catch (error) {
    if (error instanceof DamagedError) return 'damaged';
    throw error;
  }
}
