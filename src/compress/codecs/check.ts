import type { Bytes } from '../../common/files/bytes';
import { canDecode, decode } from '../../common/formats/decode';
import { compare, findDamage, findFormatFault, LONGEST_LONE_CHECK, type Fault } from '../../common/formats/faults';
import { inspectZstd, zstdFrames } from '../../common/formats/zstd-frames';
import { ZSTD } from '../../common/names/encodings';
import { DamagedError } from '../../common/primitives/errors';
import { MAX_IN_MEMORY } from './codecs';
import { CodecError, type Pool } from './pool';
import { findZstd } from './zstd';

/** `unchecked`: nothing here can decode it. Undefined: it is valid. */
export type CheckResult = Fault | 'unchecked' | undefined;

/** Decodes a sibling and compares it with its original, if it has one. */
export async function checkSibling(
  pool: Pool,
  coding: string,
  sibling: Bytes,
  original: Bytes | undefined,
): Promise<CheckResult> {
  const formatFault = await findFormatFault(coding, sibling, original?.size);
  if (formatFault) return formatFault;
  const decoded = await decodeSibling(pool, coding, sibling, original?.size);
  if (!decoded) return 'unchecked';
  return original ? compare(decoded, original) : findDamage(decoded, loneCheckLimit(sibling));
}

/** How many bytes of a sibling with no original are decoded. */
export function loneCheckLimit({ size }: Bytes): number {
  return Math.max(LONGEST_LONE_CHECK, 100 * size);
}

/** Like `decode`, with the wasm build as a fallback for zstd. Undefined if there is no decoder. */
export async function decodeSibling(
  pool: Pool,
  coding: string,
  sibling: Bytes,
  expectedSize?: number,
): Promise<AsyncIterable<Buffer> | undefined> {
  if (canDecode(coding)) return decode(coding, sibling);
  if (coding !== ZSTD.name || !findZstd(false)) return undefined;
  const size = expectedSize ?? (await inspectZstd(sibling)).contentSize ?? MAX_IN_MEMORY;
  return Math.max(size, sibling.size) > MAX_IN_MEMORY ? undefined : decodeZstdInMemory(pool, sibling, size);
}

/** Output past `maxSize` counts as damage. One call for each frame, since Node 22 decodes only the first. */
export async function* decodeZstdInMemory(
  pool: Pool,
  frames: Bytes,
  maxSize: number,
  dictionary?: Buffer,
): AsyncGenerator<Buffer> {
  let room = maxSize;
  try {
    for await (const { bytes } of zstdFrames(frames)) {
      const options = { maxOutputLength: room + 1, dictionary };
      const output = await pool.run({ call: 'zstdDecompress', input: await bytes.read(0, bytes.size), options });
      yield output;
      room -= output.length;
      if (room < 0) throw new DamagedError('more content than expected');
    }
  } catch (error) {
    throw error instanceof CodecError ? new DamagedError(error.message) : error;
  }
}

/** Undefined if there is no decoder, or the content is too large to keep in memory. */
export async function readAll(decoded: AsyncIterable<Buffer> | undefined): Promise<Buffer | undefined> {
  if (!decoded) return undefined;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of decoded) {
    size += chunk.length;
    if (size > MAX_IN_MEMORY) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
