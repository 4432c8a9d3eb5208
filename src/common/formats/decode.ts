import { Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { readPadded, slice } from '../files/byte-views';
import { CHUNK_BYTES, chunksOf, MIB, type Bytes } from '../files/bytes';
import { entryFor, type KnownCoding } from '../names/encodings';
import { DamagedError, toError } from '../primitives/errors';
import { zstdFrames } from './zstd-frames';

type Chunks<Result = void> = AsyncGenerator<Buffer, Result>;

const DECODER_OPTIONS = { chunkSize: CHUNK_BYTES };
/** The window size that RFC 7932 leaves invalid, and that marks brotli's large-window variant (RFC 9841). */
const LARGE_WINDOW_MARK = 0x11;
/** A large-window decoder may buffer up to 1 GiB of output, so it gets the same limit as zstd's decoder. */
const LONGEST_LARGE_WINDOW_OUTPUT = 128 * MIB;

const DECODERS: Readonly<Record<KnownCoding, ((bytes: Bytes) => Chunks) | undefined>> = {
  br: decodeBrotli,
  gzip: decodeGzip,
  deflate: decodeDeflate,
  // From Node 22.15 on.
  zstd: 'createZstdDecompress' in zlib ? decodeZstd : undefined,
};

export function canDecode(coding: string): boolean {
  return entryFor(DECODERS, coding) !== undefined;
}

/**
 * Gives the whole content, also of a stream that browsers refuse or read only in part. Decodes off the event loop, and
 * only as far as the caller reads. Bad data is a DamagedError.
 */
export async function* decode(coding: string, bytes: Bytes): Chunks {
  const decoder = entryFor(DECODERS, coding);
  if (!decoder) throw new Error(`this Node version cannot decode ${coding}`);
  yield* decoder(bytes);
}

/** Returns the bytes after the end of the stream, which zlib ignores without an error. */
export async function* runDecoder(decoder: Transform & zlib.Zlib, bytes: Bytes): Chunks<Bytes> {
  let readError: unknown;
  const source = Readable.from(chunksOf(bytes), { objectMode: false });
  source.on('error', (error) => {
    readError = error;
    decoder.destroy(error);
  });
  try {
    yield* source.pipe(decoder) as AsyncIterable<Buffer>;
  } catch (error) {
    throw error === readError ? error : new DamagedError(toError(error).message);
  } finally {
    source.destroy();
  }
  return slice(bytes, decoder.bytesWritten);
}

export async function hasLargeBrotliWindow(bytes: Bytes): Promise<boolean> {
  return (await bytes.read(0, 1))[0] === LARGE_WINDOW_MARK;
}

/** The header of RFC 1950 that `deflate` should have, or undefined for a raw stream, which browsers take too. */
export async function readZlibHeader(bytes: Bytes): Promise<{ needsDictionary: boolean } | undefined> {
  const header = (await readPadded(bytes, 0, 2)).readUInt16BE();
  return (header & 0x8f00) === 0x0800 && header % 31 === 0 ? { needsDictionary: (header & 0x20) !== 0 } : undefined;
}

async function* decodeBrotli(bytes: Bytes): Chunks {
  const maxLength = (await hasLargeBrotliWindow(bytes)) ? LONGEST_LARGE_WINDOW_OUTPUT : Infinity;
  const params = { [zlib.constants.BROTLI_DECODER_PARAM_LARGE_WINDOW]: 1 };
  let length = 0;
  for await (const chunk of decodeWhole(zlib.createBrotliDecompress({ ...DECODER_OPTIONS, params }), bytes)) {
    length += chunk.length;
    if (length > maxLength) throw new DamagedError('the brotli window is too large');
    yield chunk;
  }
}

/** zlib goes from member to member. Tape archivers pad the last with zeros. */
async function* decodeGzip(bytes: Bytes): Chunks {
  const rest = yield* runDecoder(zlib.createGunzip(DECODER_OPTIONS), bytes);
  for await (const chunk of chunksOf(rest)) if (!chunk.equals(Buffer.alloc(chunk.length))) throw trailingData();
}

async function* decodeDeflate(bytes: Bytes): Chunks {
  yield* decodeWhole(
    (await readZlibHeader(bytes)) ? zlib.createInflate(DECODER_OPTIONS) : zlib.createInflateRaw(DECODER_OPTIONS),
    bytes,
  );
}

/** Frame by frame, since Node 22 stops after the first, and does not notice when that one is cut short. */
async function* decodeZstd(bytes: Bytes): Chunks {
  for await (const frame of zstdFrames(bytes))
    yield* decodeWhole(zlib.createZstdDecompress(DECODER_OPTIONS), frame.bytes);
}

async function* decodeWhole(decoder: Transform & zlib.Zlib, bytes: Bytes): Chunks {
  const rest = yield* runDecoder(decoder, bytes);
  if (rest.size > 0) throw trailingData();
}

function trailingData(): Error {
  return new DamagedError('data follows the end of the stream');
}
