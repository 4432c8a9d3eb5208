// The format of a delta (RFC 9842, section 5).
import { MIB, type Bytes } from '../files/bytes';
import { findZstdFault, type Fault } from './faults';
import { MAX_ZSTD_WINDOW } from './zstd-frames';

export const DELTA_HEADER_LENGTH = 40;

const DELTA_MAGIC = '5e2a4d1820000000';
const LARGEST_WINDOW = 128 * MIB;

export function deltaHeader(dictionaryHash: string): Buffer {
  return Buffer.from(DELTA_MAGIC + dictionaryHash, 'hex');
}

export function maxDeltaWindow(dictionarySize: number): number {
  return Math.min(Math.max(MAX_ZSTD_WINDOW, 1.25 * dictionarySize), LARGEST_WINDOW);
}

/** Detects the faults that show without decoding. zstd treats the delta's header as a skippable frame. */
export async function findDeltaFault(
  delta: Bytes,
  dictionaryHash: string,
  originalSize: number | undefined,
  dictionarySize = Infinity,
): Promise<Fault | undefined> {
  if (!deltaHeader(dictionaryHash).equals(await delta.read(0, DELTA_HEADER_LENGTH))) return 'damaged';
  return findZstdFault(delta, originalSize, maxDeltaWindow(dictionarySize));
}
