import { readingAhead, readPadded, slice } from '../files/byte-views';
import { MIB, type Bytes } from '../files/bytes';
import { DamagedError } from '../primitives/errors';

/** Browsers refuse a frame that asks for more (RFC 9659). */
export const MAX_ZSTD_WINDOW = 8 * MIB;

const FRAME_MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a5;
const LONGEST_FRAME_HEADER = 18;
const RUN_LENGTH_BLOCK = 1;

interface Demands {
  window: number;
  /** The decoded length, where it is stated. */
  contentSize: number | undefined;
  /** Whether it needs a trained dictionary, which no browser has. */
  namesDictionary: boolean;
}

/**
 * The frames that hold content, found by their headers without decoding (RFC 8878, section 3.1), so on every Node
 * version. Anything but one or more whole frames is a DamagedError.
 */
export async function* zstdFrames(file: Bytes): AsyncGenerator<Demands & { bytes: Bytes }, void> {
  const bytes = readingAhead(file);
  let hasContent = false;
  for (let start = 0, end; start < bytes.size; start = end) {
    const head = await readPadded(bytes, start, LONGEST_FRAME_HEADER);
    const magic = head.readUInt32LE(0);
    const header = magic === FRAME_MAGIC ? parseFrameHeader(head) : undefined;
    if (header) end = (await endOfBlocks(bytes, start + header.length)) + header.checksumLength;
    else end = magic >>> 4 === SKIPPABLE_MAGIC ? start + 8 + head.readUInt32LE(4) : Infinity;
    if (end > bytes.size) throw new DamagedError('no whole zstd frame');
    if (!header) continue;
    hasContent = true;
    yield { ...header, bytes: slice(file, start, end) };
  }
  if (!hasContent) throw new DamagedError('no zstd frame');
}

/** The combined requirements of all frames. Fails as `zstdFrames` does. */
export async function inspectZstd(bytes: Bytes): Promise<Demands> {
  const all: Demands = { window: 0, contentSize: 0, namesDictionary: false };
  for await (const { window, contentSize, namesDictionary } of zstdFrames(bytes)) {
    all.window = Math.max(all.window, window);
    all.namesDictionary ||= namesDictionary;
    all.contentSize =
      all.contentSize === undefined || contentSize === undefined ? undefined : all.contentSize + contentSize;
  }
  return all;
}

function parseFrameHeader(head: Buffer) {
  const descriptor = head.readUInt8(4);
  const isSingleSegment = (descriptor & 0x20) !== 0;
  const dictionaryIdLength = (1 << (descriptor & 3)) >> 1;
  const sizeLength = descriptor >> 6 === 0 ? Number(isSingleSegment) : 1 << (descriptor >> 6);
  const dictionaryIdAt = isSingleSegment ? 5 : 6;
  const sizeAt = dictionaryIdAt + dictionaryIdLength;
  const namesDictionary = head.subarray(dictionaryIdAt, sizeAt).some((byte) => byte !== 0);

  let contentSize: number | undefined;
  if (sizeLength === 8) contentSize = Number(head.readBigUInt64LE(sizeAt));
  else if (sizeLength > 0) contentSize = head.readUIntLE(sizeAt, sizeLength) + (sizeLength === 2 ? 256 : 0);

  const windowByte = head.readUInt8(5);
  const window = isSingleSegment ? (contentSize ?? 0) : 2 ** (10 + (windowByte >> 3)) * (1 + (windowByte & 7) / 8);
  return { length: sizeAt + sizeLength, window, contentSize, namesDictionary, checksumLength: descriptor & 4 };
}

async function endOfBlocks(bytes: Bytes, start: number): Promise<number> {
  for (let position = start; position + 3 <= bytes.size;) {
    const header = (await bytes.read(position, 3)).readUIntLE(0, 3);
    position += 3 + (((header >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : header >> 3);
    if (header & 1) return position;
  }
  return Infinity;
}
