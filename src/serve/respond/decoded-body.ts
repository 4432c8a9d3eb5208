import { CHUNK_BYTES, chunksOf, OpenFile } from '../../common/bytes';
import { decode } from '../../common/decode';
import { FileChangedError } from '../../common/errors';
import { digestOfChunks, type SelectedVariant } from '../record';

/**
 * The content of a lone sibling. One chunk is held back, so that damage in a small file is found while the request can
 * still be passed on, and a client never receives all of a wrong body.
 */
export async function* decodeChunks({ variant, version }: SelectedVariant): AsyncGenerator<Buffer, void> {
  const opened = await OpenFile.open(variant.file, version.stats);
  try {
    let held: Buffer = Buffer.alloc(0);
    for await (const chunk of decode(variant.coding, opened)) {
      if (held.length >= CHUNK_BYTES) yield held;
      held = held.length >= CHUNK_BYTES ? chunk : Buffer.concat([held, chunk]);
    }
    // A `touch` leaves the bytes alone.
    const isUnchanged = (await opened.isUnwritten()) || (await digestOfChunks(chunksOf(opened))) === version.digest;
    if (!isUnchanged) throw new FileChangedError();
    yield held;
  } finally {
    await opened.handle.close();
  }
}
