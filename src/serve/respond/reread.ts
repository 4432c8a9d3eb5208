import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { ReadHandle } from '../../common/files/read-handles';
import { digestOf, startOfTail, type FileVersion } from '../store/variants';

/** Not a multiple of the chunk size, so that one read spans each boundary where two versions could have met. */
const REREAD_BYTES = 500_000;

/**
 * Reads a file again whose stats have changed, as they do on an append or a `touch`. Resolves to whether it still begins
 * with the version, and holds the bytes that were `sent`. One pass tests both, so that both hold for the same bytes.
 * It gives up once the download `isAbandoned`.
 */
export async function stillHolds(
  file: ReadHandle,
  { stats: { size }, digest, tailDigest }: FileVersion,
  isAbandoned: () => boolean,
  sent = { start: size, end: size, checksum: 0 },
): Promise<boolean> {
  const hashStart = digest ? 0 : startOfTail(size);
  const hash = createHash('sha256');
  const buffer = Buffer.allocUnsafeSlow(Math.min(size, REREAD_BYTES));
  let checksum = 0;
  for (let position = Math.min(sent.start, hashStart); position < size;) {
    if (position >= sent.end) position = Math.max(position, hashStart);
    const { bytesRead } = await file.read(buffer, 0, Math.min(buffer.length, size - position), position);
    if (bytesRead === 0 || isAbandoned()) return false;
    const offsetOf = (place: number) => Math.min(Math.max(0, place - position), bytesRead);
    hash.update(buffer.subarray(offsetOf(hashStart), bytesRead));
    checksum = crc32(buffer.subarray(offsetOf(sent.start), offsetOf(sent.end)), checksum);
    position += bytesRead;
  }
  return checksum === sent.checksum && digestOf(hash) === tailDigest;
}
