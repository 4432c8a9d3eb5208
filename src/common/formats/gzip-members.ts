import zlib from 'node:zlib';
import { readingAhead, readPadded, slice } from '../files/byte-views';
import { CHUNK_BYTES, chunksOf, type Bytes } from '../files/bytes';
import { GZIP } from '../names/encodings';
import { decode, runDecoder } from './decode';

// RFC 1952, section 2.3.
const GZIP_MAGIC = 0x1f8b08;
const FIXED_HEADER_LENGTH = 10;
const TRAILER_LENGTH = 8;
const FLAGS = { checksum: 2, extra: 4, name: 8, comment: 16 };
// RFC 1951, section 3.2.3.
const STORED_BLOCK = 0;
const FIXED_CODES_BLOCK = 1;

/** A quick test without decoding: the last member's trailer states `size`, and the first member is not empty. */
export async function looksLikeOneMember(file: Bytes, size: number): Promise<boolean> {
  const bytes = readingAhead(file);
  const data = await skipHeader(bytes);
  if (!data || data.size < TRAILER_LENGTH || (await beginsWithEmptyBlock(data))) return false;
  return (await bytes.read(bytes.size - 4, 4)).readUInt32LE() === size % 2 ** 32;
}

/** Decodes the first member to find its end. A member longer than `maxBytes` is assumed to be the only one. */
export async function hasContentAfterFirstMember(bytes: Bytes, maxBytes: number): Promise<boolean> {
  const data = await skipHeader(bytes);
  if (!data) return false;
  const inflater = zlib.createInflateRaw({ chunkSize: CHUNK_BYTES });
  let length = 0;
  for await (const chunk of runDecoder(inflater, data)) {
    length += chunk.length;
    if (length > maxBytes) return false;
  }

  const end = inflater.bytesWritten + TRAILER_LENGTH;
  if (end >= data.size || !(await skipHeader(slice(data, end)))) return false;
  for await (const chunk of decode(GZIP.name, slice(data, end))) if (chunk.length > 0) return true;
  return false;
}

/** Undefined for what does not begin with a whole gzip header. */
async function skipHeader(bytes: Bytes): Promise<Bytes | undefined> {
  const head = await readPadded(bytes, 0, FIXED_HEADER_LENGTH + 2);
  if (head.readUIntBE(0, 3) !== GZIP_MAGIC) return undefined;
  const flags = head.readUInt8(3);
  let position = FIXED_HEADER_LENGTH;
  if (flags & FLAGS.extra) position += 2 + head.readUInt16LE(FIXED_HEADER_LENGTH);
  if (flags & FLAGS.name) position = await endOfText(bytes, position);
  if (flags & FLAGS.comment) position = await endOfText(bytes, position);
  if (flags & FLAGS.checksum) position += 2;
  return position < bytes.size ? slice(bytes, position) : undefined;
}

async function endOfText(bytes: Bytes, start: number): Promise<number> {
  let position = Math.min(start, bytes.size);
  for await (const chunk of chunksOf(slice(bytes, position))) {
    if (chunk.includes(0)) return position + chunk.indexOf(0) + 1;
    position += chunk.length;
  }
  return position;
}

/** Checks stored and fixed-code blocks only, since no encoder uses dynamic codes for an empty block. */
async function beginsWithEmptyBlock(data: Bytes): Promise<boolean> {
  const head = await readPadded(data, 0, 3);
  const type = (head.readUInt8() >> 1) & 3;
  if (type === STORED_BLOCK) return head.readUInt16LE(1) === 0;
  // The fixed code for the end of a block is seven zero bits.
  return type === FIXED_CODES_BLOCK && ((head.readUInt16LE() >> 3) & 0x7f) === 0;
}
