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
    const statsAtStart = await opened.handle.stat();
    const isAnnounced = await isOpenedVersion(file, statsAtStart, opened.stats);
    if (!isAnnounced) throw new FileChangedError();

    let held: Buffer = Buffer.alloc(0);
    let checksum = 0;
    for await (const chunk of decode(coding, opened)) {
      checksum = crc32(chunk, checksum);
      if (held.length < CHUNK_BYTES) {
        held = Buffer.concat([held, chunk]);
        continue;
      }
      hasBegun = true;
      yield held;
      held = chunk;
    }
    const mayHaveChanged = selected.version.isRacy || !isUnwritten(await opened.handle.stat(), statsAtStart);
    if (mayHaveChanged) await assertSameContent(opened, selected, checksum, isAbandoned);
    yield held;
  } catch (error) {
    throw toReadError(error, selected, hasBegun);
  } finally {
    await opened?.handle.close();
  }
}

/** Decodes the file again. It must give the content that had `checksum`, and still be the selected version. */
async function assertSameContent(
  opened: OpenFile,
  { variant, version }: SelectedVariant,
  checksum: number,
  isAbandoned: () => boolean,
): Promise<void> {
  let checksumNow = 0;
  for await (const chunk of decode(variant.coding, opened)) {
    if (isAbandoned()) throw new FileChangedError();
    checksumNow = crc32(chunk, checksumNow);
  }
  const isSame = checksumNow === checksum && (await stillHolds(opened.handle, version, isAbandoned));
  if (!isSame) throw new FileChangedError();
}
