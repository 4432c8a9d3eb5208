import { Readable, type Transform } from 'node:stream';
import zlib from 'node:zlib';
import { CHUNK_BYTES, chunksOf, type Bytes } from './bytes';
import { canonicalName, GZIP } from './encodings';
import { DamagedError, toError } from './errors';

const decoders = new Map<string, ((options: { chunkSize: number }) => Transform & zlib.Zlib) | undefined>([
  ['br', zlib.createBrotliDecompress],
  ['gzip', zlib.createGunzip],
  ['deflate', zlib.createInflate],
  // Undefined before Node 22.15.
  ['zstd', zlib.createZstdDecompress],
]);

export function canDecode(coding: string): boolean {
  return decoders.get(canonicalName(coding)) !== undefined;
}

/** Decodes off the event loop, and only as far as the caller reads. Bad data is a DamagedError. */
export async function* decode(coding: string, bytes: Bytes): AsyncGenerator<Buffer, void> {
  const decoder = decoders.get(canonicalName(coding))?.({ chunkSize: CHUNK_BYTES });
  if (!decoder) throw new Error(`this Node version cannot decode ${coding}`);

  let readError: unknown;
  const source = Readable.from(chunksOf(bytes), { objectMode: false });
  source.on('error', (error) => decoder.destroy((readError = error)));
  try {
    yield* source.pipe(decoder) as AsyncIterable<Buffer>;
  } catch (error) {
    throw error === readError ? error : new DamagedError(toError(error).message);
  } finally {
    source.destroy();
  }
  // zlib passes over whatever follows the stream. Only gzip allows anything there: zero padding.
  if (canonicalName(coding) !== GZIP.name && decoder.bytesWritten < bytes.size) {
    throw new DamagedError('data follows the end of the stream');
  }
}
