import type { Stats } from 'node:fs';
import { MIB, type Bytes } from './bytes';
import { GZIP, ZSTD } from './encodings';
import { DamagedError } from './errors';
import { inspectZstd, MAX_ZSTD_WINDOW } from './zstd-frames';

/** Why a sibling must not be sent. */
export type Fault = 'stale' | 'damaged' | 'unusable';

export const FAULT_DESCRIPTIONS: Readonly<Record<Fault, string>> = {
  stale: 'does not hold the current content of its original',
  damaged: 'is damaged or half-written',
  unusable: 'asks for a larger zstd window than browsers allow',
};

/** Completes a sentence that begins with the name of a sibling or delta in `coding`. */
export function describeFault(fault: Fault, coding: string): string {
  return fault === 'unusable' && coding === GZIP.name ? 'cannot be read by browsers' : FAULT_DESCRIPTIONS[fault];
}

/** What can be told of a sibling without comparing it with its original. */
export async function findFormatFault(
  coding: string,
  bytes: Bytes,
  originalSize: number | undefined,
): Promise<Fault | undefined> {
  return coding === ZSTD.name ? findZstdFault(bytes, originalSize) : undefined;
}

/** A lone sibling has no original whose length could end the decoding. */
export const LONGEST_LONE_CHECK = 256 * MIB;

/** Builds write a sibling just before or after its original, and some file systems keep whole seconds only. */
export function isOutdated(sibling: Stats, original: Stats): boolean {
  return original.mtimeMs - sibling.mtimeMs > 1000;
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
    for await (const chunk of decoded) if ((length += chunk.length) > maxBytes) break;
    return undefined;
  });
}

/** What can be told from zstd's headers alone. */
export async function findZstdFault(
  bytes: Bytes,
  originalSize: number | undefined,
  maxWindow = MAX_ZSTD_WINDOW,
): Promise<Fault | undefined> {
  const { window, isWhole, contentSize } = await inspectZstd(bytes);
  if (window > maxWindow) return 'unusable';
  if (!isWhole) return 'damaged';
  return originalSize === undefined || contentSize === undefined || contentSize === originalSize ? undefined : 'stale';
}

async function orDamaged(check: () => Promise<Fault | undefined>): Promise<Fault | undefined> {
  try {
    return await check();
  } catch (error) {
    if (error instanceof DamagedError) return 'damaged';
    throw error;
  }
}
