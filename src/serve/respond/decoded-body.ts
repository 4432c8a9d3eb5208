import { crc32 } from 'node:zlib';
import { CHUNK_BYTES, OpenFile } from '../../common/files/bytes';
import { isOpenedVersion, isUnwritten } from '../../common/files/version';
import { decode } from '../../common/formats/decode';
import { FileChangedError } from '../../common/primitives/errors';
import type { SelectedVariant } from '../store/variants';
import { toReadError } from './read-error';
import { stillHolds } from './reread';

/**
 * The content of a lone sibling. One chunk is held back, so that damage in a small file is found while the request can
 * still be passed on, and a client never receives all of a wrong body.
 */
export async function* decodeChunks(
  selected: SelectedVariant,
  isAbandoned: () => boolean,
): AsyncGenerator<Buffer, void> {
  const { file, coding } = selected.variant;
  let opened: OpenFile | undefined;
  let hasBegun = false;
  try {
    opened = await OpenFile.open(file, selected.version.stats);
    const first = await opened.handle.stat();
    if (!(await isOpenedVersion(file, first, opened.stats))) throw new FileChangedError();
    let held: Buffer = Buffer.alloc(0);
    let checksum = 0;
    for await (const chunk of decode(coding, opened)) {
      checksum = crc32(chunk, checksum);
      const isFull = held.length >= CHUNK_BYTES;
      hasBegun ||= isFull;
      if (isFull) yield held;
      held = isFull ? chunk : Buffer.concat([held, chunk]);
    }
    if (selected.version.isRacy || !isUnwritten(await opened.handle.stat(), first)) {
      let again = 0;
      for await (const chunk of decode(coding, opened)) {
        if (isAbandoned()) throw new FileChangedError();
        again = crc32(chunk, again);
      }
      if (again !== checksum || !(await stillHolds(opened.handle, selected.version, isAbandoned)))
        throw new FileChangedError();
    }
    yield held;
  } catch (error) {
    throw toReadError(error, selected, hasBegun);
  } finally {
    await opened?.handle.close();
  }
}
