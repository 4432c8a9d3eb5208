import { MIB, type Bytes } from './bytes';

/** Browsers refuse a frame that asks for more (RFC 9659). */
export const MAX_ZSTD_WINDOW = 8 * MIB;

const FRAME_MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a5;
const LONGEST_FRAME_HEADER = 18;
const RUN_LENGTH_BLOCK = 1;

export interface ZstdFrames {
  /** The largest window that any frame asks for. */
  window: number;
  /** The decoded length, if every frame states its own. */
  contentSize: number | undefined;
  /** Whether the bytes are complete frames and nothing else. */
  isWhole: boolean;
}

/** Follows frame and block headers without decoding (RFC 8878, section 3.1), so it works on every Node version. */
export async function inspectZstd(bytes: Bytes): Promise<ZstdFrames> {
  const frames: ZstdFrames = { window: 0, contentSize: 0, isWhole: false };
  let position = 0;
  while (position < bytes.size) {
    const head = Buffer.concat([await bytes.read(position, LONGEST_FRAME_HEADER)], LONGEST_FRAME_HEADER);
    const magic = head.readUInt32LE(0);
    if (magic >>> 4 === SKIPPABLE_MAGIC) {
      position += 8 + head.readUInt32LE(4);
      continue;
    }
    if (magic !== FRAME_MAGIC) break;

    const { length, window, contentSize, checksumLength } = parseFrameHeader(head);
    frames.window = Math.max(frames.window, window);
    frames.contentSize =
      frames.contentSize === undefined || contentSize === undefined ? undefined : frames.contentSize + contentSize;
    position = (await endOfBlocks(bytes, position + length)) + checksumLength;
    frames.isWhole = position <= bytes.size;
  }
  return { ...frames, isWhole: frames.isWhole && position === bytes.size };
}

function parseFrameHeader(head: Buffer) {
  const descriptor = head.readUInt8(4);
  const isSingleSegment = (descriptor & 0x20) !== 0;
  const dictionaryIdLength = (1 << (descriptor & 3)) >> 1;
  const sizeLength = descriptor >> 6 === 0 ? Number(isSingleSegment) : 1 << (descriptor >> 6);
  const sizeAt = (isSingleSegment ? 5 : 6) + dictionaryIdLength;

  let contentSize: number | undefined;
  if (sizeLength === 8) contentSize = Number(head.readBigUInt64LE(sizeAt));
  else if (sizeLength > 0) contentSize = head.readUIntLE(sizeAt, sizeLength) + (sizeLength === 2 ? 256 : 0);

  const windowByte = head.readUInt8(5);
  const window = isSingleSegment ? (contentSize ?? 0) : 2 ** (10 + (windowByte >> 3)) * (1 + (windowByte & 7) / 8);
  return { length: sizeAt + sizeLength, window, contentSize, checksumLength: descriptor & 4 };
}

async function endOfBlocks(bytes: Bytes, start: number): Promise<number> {
  for (let position = start; position + 3 <= bytes.size;) {
    const header = (await bytes.read(position, 3)).readUIntLE(0, 3);
    position += 3 + (((header >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : header >> 3);
    if (header & 1) return position;
  }
  return Infinity;
}
