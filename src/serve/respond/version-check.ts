import type { Stats } from 'node:fs';
import { crc32 } from 'node:zlib';
import { CHUNK_BYTES } from '../../common/files/bytes';
import { handleForDescriptor, type ReadHandle } from '../../common/files/read-handles';
import { hasFixedTime, isOpenedVersion, isSameFile, isUnwritten } from '../../common/files/version';
import { FileChangedError } from '../../common/primitives/errors';
import type { SelectedVariant } from '../store/variants';
import { lengthOf, type ByteRange } from './conditions';
import { stillHolds, type ReadBytes } from './reread';

/**
 * Keeps a client from receiving a mix of two versions of a file, or part of one. Before the first chunk is sent,
 * the open file must be the version that the headers describe. Before the last, it must still begin with that version.
 *
 * An `fstat` that shows no write confirms every byte that was read before it. Other bytes go into a checksum. If the
 * stats have changed by the last chunk, the file is read again and compared with that checksum.
 */
export class VersionCheck {
  /** The open file's stats, if they were those of the announced version and can prove it. */
  #opened: Stats | undefined;
  /** The bytes that were read and that no `fstat` has confirmed. */
  #unconfirmed: ReadBytes | undefined;

  constructor(
    private readonly selected: SelectedVariant,
    private readonly range: ByteRange,
    private readonly isAbandoned: () => boolean,
  ) {}

  /** Reads the range's next bytes, and resolves to their number. Throws a FileChangedError if they must not be sent. */
  async read(fd: number, buffer: Buffer, start: number): Promise<number> {
    const file = handleForDescriptor(fd);
    const { bytesRead } = await file.read(buffer, 0, buffer.length, start);
    if (bytesRead === 0) throw new FileChangedError();
    const isFirst = start === this.range.start;
    const isLast = start + bytesRead > this.range.end;

    const mayConfirmByStat = isLast || this.#prefersStat(bytesRead);
    const now = isFirst || mayConfirmByStat ? await file.stat() : undefined;
    if (now && isFirst) await this.#assertAnnounced(file, now, isLast);
    if (now && mayConfirmByStat && this.#isAsOpened(now)) return bytesRead;

    const unconfirmed = this.#addUnconfirmed(buffer.subarray(0, bytesRead), start);
    if (now && isLast) await this.#assertStillHolds(file, now, unconfirmed);
    return bytesRead;
  }

  /** An `fstat` costs less than the checksum of a large chunk. But it needs a hash, in case of a later `touch`. */
  #prefersStat(chunkLength: number): boolean {
    const isHashed = this.selected.version.digest !== undefined;
    return isHashed && !this.#unconfirmed && chunkLength > CHUNK_BYTES;
  }

  #isAsOpened(now: Stats): boolean {
    return this.#opened !== undefined && isUnwritten(now, this.#opened);
  }

  #addUnconfirmed(chunk: Buffer, position: number): ReadBytes {
    const { start, checksum } = this.#unconfirmed ?? { start: position, checksum: 0 };
    this.#unconfirmed = { start, end: position + chunk.length, checksum: crc32(chunk, checksum) };
    return this.#unconfirmed;
  }

  /** The check before the first chunk. */
  async #assertAnnounced(file: ReadHandle, now: Stats, isOnlyChunk: boolean): Promise<void> {
    const { variant, version, keepsChanging } = this.selected;
    // A file that keeps changing is never at the announced version, so only its content can tell.
    if (keepsChanging && isSameFile(now, version.stats)) {
      // The check before the last chunk reads the content anyway.
      if (isOnlyChunk) return;
      // A new file may have been given the inode number of the old.
      const hasSameContent = await stillHolds(file, version, this.isAbandoned);
      if (!hasSameContent) throw new FileChangedError();
      return;
    }
    const isAnnounced = await isOpenedVersion(variant.file, now, version.stats);
    if (!isAnnounced) throw new FileChangedError();
    if (!version.isRacy) this.#opened = now;
  }

  /** The check before the last chunk, if the stats cannot confirm it. */
  async #assertStillHolds(file: ReadHandle, now: Stats, unconfirmed: ReadBytes): Promise<void> {
    if (!this.#mayBeHarmless(now)) throw new FileChangedError();
    const hasSameContent = await stillHolds(file, this.selected.version, this.isAbandoned, unconfirmed);
    if (!hasSameContent) throw new FileChangedError();
  }

  /** The client may append a range to bytes that it has. Without a hash, only the stats show that those are valid. */
  #mayBeHarmless(now: Stats): boolean {
    const { version, keepsChanging } = this.selected;
    const isWholeFile = lengthOf(this.range) === version.stats.size;
    if (version.digest || keepsChanging || isWholeFile) return true;
    const hasGrown = now.size > version.stats.size;
    const hasSameRealTime = now.mtimeMs === version.stats.mtimeMs && !hasFixedTime(now);
    return hasGrown || hasSameRealTime;
  }
}
