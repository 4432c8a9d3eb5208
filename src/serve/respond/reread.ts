import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { ReadHandle } from '../../common/files/read-handles';
import { digestOf, startOfTail, type FileVersion } from '../store/variants';

/** Not a multiple of the chunk size, so that one read spans each boundary where two versions could have met. */
const REREAD_BYTES = 500_000;

/** Bytes that a download has read, from `start` up to but not including `end`, and their CRC-32. */
export interface ReadBytes {
  readonly start: number;
  readonly end: number;
  readonly checksum: number;
}

/**
 * Reads a file again whose stats have changed, as they do on an append or a `touch`. Resolves to whether it still begins
 * with the version, and holds the bytes that were `sent`. One pass tests both, so that both hold for the same bytes.
 * It gives up once the download `isAbandoned`.
 */
export async function stillHolds(
  file: ReadHandle,
  version: FileVersion,
  isAbandoned: () => boolean,
  sent: ReadBytes = { start: version.stats.size, end: version.stats.size, checksum: 0 },
): Promise<boolean> {
  const { size } = version.stats;
  const hashStart = version.digest ? 0 : startOfTail(size);
  const hash = createHash('sha256');
  const buffer = Buffer.allocUnsafeSlow(Math.min(size, REREAD_BYTES));
  let checksum = 0;
  let position = Math.min(sent.start, hashStart);
  while (position < size) {
    // Nothing is known of the bytes between those that were sent and those that were hashed.
    if (position >= sent.end) position = Math.max(position, hashStart);
    const length = Math.min(buffer.length, size - position);
    const { bytesRead } = await file.read(buffer, 0, length, position);
    if (bytesRead === 0 || isAbandoned()) return false;

    const piece = buffer.subarray(0, bytesRead);
    hash.update(overlap(piece, position, hashStart, size));
    checksum = crc32(overlap(piece, position, sent.start, sent.end), checksum);
    position += bytesRead;
  }
  return checksum === sent.checksum && digestOf(hash) === version.tailDigest;
}

/** Of a piece that was read at `position`, the part that lies from `start` up to `end` in the file. It may be empty. */
function overlap(piece: Buffer, position: number, start: number, end: number): Buffer {
  return piece.subarray(Math.max(0, start - position), Math.max(0, end - position));
}
