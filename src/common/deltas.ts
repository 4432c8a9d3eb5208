import { MIB, type Bytes } from './bytes';
import { findZstdFault, type Fault } from './faults';
import { MAX_ZSTD_WINDOW } from './zstd-frames';

/** Dictionary-compressed Zstandard (RFC 9842, section 5). */
export const DCZ = 'dcz';
export const DELTA_HEADER_LENGTH = 40;

const MAGIC = '5e2a4d1820000000';
const LARGEST_WINDOW = 128 * MIB;
const DELTA_NAME = /^(.+)\.([0-9a-f]{64})\.dcz$/s;

/** `dictionaryHash` is the SHA-256 of the old file, in hex. */
export function deltaNameOf(original: string, dictionaryHash: string): string {
  return `${original}.${dictionaryHash}.${DCZ}`;
}

export function parseDeltaName(name: string): { original: string; dictionaryHash: string } | undefined {
  const [, original, dictionaryHash] = (name.endsWith(DCZ) && DELTA_NAME.exec(name)) || [];
  return original && dictionaryHash ? { original, dictionaryHash } : undefined;
}

/** For each original that has deltas among `names`, their dictionary hashes. */
export function groupDeltas(names: Iterable<string>): Map<string, readonly string[]> {
  const groups = new Map<string, readonly string[]>();
  for (const name of names) {
    const delta = parseDeltaName(name);
    if (delta) groups.set(delta.original, [...(groups.get(delta.original) ?? []), delta.dictionaryHash]);
  }
  return groups;
}

export function deltaHeader(dictionaryHash: string): Buffer {
  return Buffer.from(MAGIC + dictionaryHash, 'hex');
}

export function maxDeltaWindow(dictionarySize: number): number {
  return Math.min(Math.max(MAX_ZSTD_WINDOW, 1.25 * dictionarySize), LARGEST_WINDOW);
}

/** What can be told without decoding. To zstd, the header is a skippable frame. */
export async function findDeltaFault(
  delta: Bytes,
  dictionaryHash: string,
  originalSize: number | undefined,
  dictionarySize = Infinity,
): Promise<Fault | undefined> {
  if (!deltaHeader(dictionaryHash).equals(await delta.read(0, DELTA_HEADER_LENGTH))) return 'damaged';
  return findZstdFault(delta, originalSize, maxDeltaWindow(dictionarySize));
}
