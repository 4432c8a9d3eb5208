import type { Stats } from 'node:fs';
import { crc32 } from 'node:zlib';
import { CHUNK_BYTES } from '../../common/files/bytes';
import { handleForDescriptor, type ReadHandle } from '../../common/files/read-handles';
import { hasFixedTime, isOpenedVersion, isSameFile, isUnwritten } from '../../common/files/version';
import { FileChangedError } from '../../common/primitives/errors';
import type { SelectedVariant } from '../store/variants';
import type { ByteRange } from './conditions';
import { stillHolds } from './reread';

/**
 * Keeps a client from receiving a mix of two versions of a file, or part of one. Before the first chunk is sent,
 * the open file must be the version that the headers describe. Before the last, it must still begin with that version.
 */
export class VersionCheck {
  /** The open file's stats, if they were those of the announced version and can prove it. */
  #opened: Stats | undefined;
  /** The bytes that were read and that no `fstat` has confirmed. */
  #unconfirmed: { readonly start: number; checksum: number } | undefined;

  constructor(
    private readonly selected: SelectedVariant,
    private readonly range: ByteRange,
    private readonly isAbandoned: () => boolean,
  ) {}

  /** Reads the range's next bytes, and resolves to their number. Throws a FileChangedError if they must not be sent. */
  async read(fd: number, buffer: Buffer, start: number): Promise<number> {
    const { range, selected } = this;
    const file = handleForDescriptor(fd);
    const { bytesRead } = await file.read(buffer, 0, buffer.length, start);
    if (bytesRead === 0) throw new FileChangedError();
    const end = start + bytesRead;
    const [isFirst, isLast] = [start === range.start, end > range.end];

    // An `fstat` costs less than the checksum of a large chunk. But it needs a hash, in case of a later `touch`.
    const isWorthStat = !this.#unconfirmed && selected.version.digest !== undefined && bytesRead > CHUNK_BYTES;
    const now = isFirst || isLast || isWorthStat ? await file.stat() : undefined;
    if (now && isFirst) await this.#assertAnnounced(file, now, isLast);
    if (now && this.#opened && isUnwritten(now, this.#opened) && (isLast || isWorthStat)) return bytesRead;

    this.#unconfirmed ??= { start, checksum: 0 };
    this.#unconfirmed.checksum = crc32(buffer.subarray(0, bytesRead), this.#unconfirmed.checksum);
    if (!isLast || !now) return bytesRead;
    if (
      this.#mayBeHarmless(now) &&
      (await stillHolds(file, selected.version, this.isAbandoned, { ...this.#unconfirmed, end }))
    )
      return bytesRead;
    throw new FileChangedError();
  }

  /** A file that keeps changing is never at the announced version, so only its content can tell. */
  async #assertAnnounced(file: ReadHandle, now: Stats, isOnlyChunk: boolean): Promise<void> {
    const { variant, version, keepsChanging } = this.selected;
    if (keepsChanging && isSameFile(now, version.stats)) {
      // A new file may have been given the inode number of the old. The last chunk has this check anyway.
      if (!isOnlyChunk && !(await stillHolds(file, version, this.isAbandoned))) throw new FileChangedError();
      return;
    }
    if (!(await isOpenedVersion(variant.file, now, version.stats))) throw new FileChangedError();
    if (!version.isRacy) this.#opened = now;
  }

  /** The client may append a range to bytes that it has. Without a hash, only the stats show that those are valid. */
  #mayBeHarmless(now: Stats): boolean {
    const { version, keepsChanging } = this.selected;
    const { size, mtimeMs } = version.stats;
    if (version.digest || keepsChanging || this.range.end - this.range.start + 1 === size) return true;
    return now.size > size || (now.mtimeMs === mtimeMs && !hasFixedTime(now));
  }
}
