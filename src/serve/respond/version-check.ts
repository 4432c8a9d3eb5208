import fs, { type ReadStream, type Stats } from 'node:fs';
import { crc32 } from 'node:zlib';
import { CHUNK_BYTES } from '../../common/bytes';
import { FileChangedError } from '../../common/errors';
import { isSameFile, isSameVersion, isUnwritten, isOpenedVersion } from '../../common/version';
import { digestOfChunks, type SelectedVariant } from '../record';
import type { ByteRange } from './conditions';

/**
 * Keeps a client from receiving a mix of two versions of a file. Before the first chunk is sent, the open file must be
 * the version that the headers describe. Before the last, it must still hold the bytes that were sent.
 */
export class VersionCheck {
  #firstStats: Stats | undefined;
  #bytesRead = 0;
  /** Of the bytes read. */
  #checksum = 0;

  constructor(
    private readonly source: ReadStream & { readonly fd?: unknown },
    private readonly selected: SelectedVariant,
    private readonly range: ByteRange | undefined,
    /** How many bytes serve-static is about to send. */
    private readonly length: number,
  ) {}

  /** Takes each chunk in order, then `null`. Throws a FileChangedError for one that must not be sent. */
  async assertSendable(chunk: Buffer | null): Promise<void> {
    if (!chunk) {
      if (this.#bytesRead < this.length) throw new FileChangedError();
      return;
    }
    this.#bytesRead += chunk.length;
    const isLast = this.#bytesRead >= this.length;
    const first = this.#firstStats;
    const stats = !first || isLast ? await this.#stat() : undefined;
    const isOnlyChunk = isLast && !first && stats && isSameVersion(stats, this.selected.version.stats);
    if (!isOnlyChunk) this.#checksum = crc32(chunk, this.#checksum);
    if (!stats) return;

    this.#firstStats ??= stats;
    const isSound = first ? await this.#isUnchanged(first, stats) : await this.#isAnnounced(stats, isLast);
    if (!isSound) throw new FileChangedError();
    // Yarn's archives ignore `start` and `end`.
    if (this.#bytesRead > this.length) throw new Error('the file system cannot read a range of this file');
  }

  async #isAnnounced(stats: Stats, isLast: boolean): Promise<boolean> {
    const { variant, version, keepsChanging } = this.selected;
    const announcedLength = this.range ? this.range.end - this.range.start + 1 : version.stats.size;
    if (this.length === announcedLength && (await isOpenedVersion(variant.file, stats, version.stats))) return true;
    // A log never holds still, so it is sent as far as it has been written, without a strong ETag.
    if (!keepsChanging || version.digest || !isSameFile(stats, version.stats)) return false;
    const hasBytes = this.length >= announcedLength && stats.size >= Math.max(this.length, version.stats.size);
    return hasBytes && (!isLast || this.#holdsBytesRead());
  }

  /** An append or a `touch` changes the stats and leaves the bytes alone. */
  async #isUnchanged(first: Stats, now: Stats): Promise<boolean> {
    if (!mayBeRewritten(now, first)) return true;
    const { version, keepsChanging } = this.selected;
    // A client joins a part to bytes that it already has, and without a hash those cannot be checked.
    const isAnnounced = version.digest
      ? (await digestOfChunks(this.#readAgain(0, version.stats.size))) === version.digest
      : this.length >= version.stats.size || now.size > first.size || isUnwritten(now, first) || keepsChanging;
    return isAnnounced && this.#holdsBytesRead();
  }

  async #holdsBytesRead(): Promise<boolean> {
    return (await checksumOf(this.#readAgain(this.range?.start ?? 0, this.length))) === this.#checksum;
  }

  /** Through the stream's own descriptor, since the name may lead to another file by now. */
  async *#readAgain(start: number, length: number): AsyncGenerator<Buffer> {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let position = start, end = start + length; position < end;) {
      const { fd, destroyed } = this.source;
      if (typeof fd !== 'number' || destroyed) return;
      const bytesRead = await new Promise<number>((resolve, reject) => {
        const size = Math.min(buffer.length, end - position);
        fs.read(fd, buffer, 0, size, position, (error, count) => (error ? reject(error) : resolve(count)));
      });
      if (bytesRead === 0) return;
      position += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }

  /** A stream from a virtual file system may have no descriptor. */
  #stat(): Promise<Stats> {
    const { fd } = this.source;
    return new Promise((resolve, reject) => {
      const done = (error: Error | null, stats: Stats) => (error ? reject(error) : resolve(stats));
      if (typeof fd === 'number') fs.fstat(fd, done);
      else fs.stat(this.selected.variant.file, done);
    });
  }
}

/** For two stats of one descriptor. `ctime` gives away a rewrite that put `mtime` back, but also moves on an unlink. */
export function mayBeRewritten(now: Stats, before: Stats): boolean {
  return !isUnwritten(now, before) || (now.ctimeMs !== before.ctimeMs && now.nlink === before.nlink);
}

export async function checksumOf(chunks: AsyncIterable<Buffer>): Promise<number> {
  let checksum = 0;
  for await (const chunk of chunks) checksum = crc32(chunk, checksum);
  return checksum;
}
