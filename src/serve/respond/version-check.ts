import { createHash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { crc32 } from 'node:zlib';
import { CHUNK_BYTES, MIB } from '../../common/files/bytes';
import type { ReadHandle } from '../../common/files/read-handles';
import { hasFixedTime, isOpenedVersion, isSameFile, isUnwritten } from '../../common/files/version';
import { FileChangedError } from '../../common/primitives/errors';
import { digestOf, startOfTail, type FileVersion, type SelectedVariant } from '../store/record';
import type { ByteRange } from './conditions';

/** Not a multiple of the chunk size, so that one read spans each boundary where two versions could have met. */
const REREAD_BYTES = 500_000;

/** What is known of a version's bytes. */
export type Content = Pick<FileVersion, 'digest' | 'tailDigest'> & { readonly size: number };

/**
 * Keeps a client from receiving a mix of two versions of a file, or part of one. Before the first chunk is sent,
 * the open file must be the version that the headers describe. Before the last, it must still begin with that version.
 */
export class VersionCheck {
  /** The open file's stats, once it is known to be the announced version. */
  #opened: Stats | undefined;
  #position: number;
  /** The position after the last byte to send. */
  readonly #end: number;
  /** The bytes that were read and that no `fstat` has confirmed. */
  #unconfirmed: { readonly start: number; checksum: number } | undefined;

  constructor(
    private readonly file: ReadHandle,
    private readonly selected: SelectedVariant,
    private readonly content: Content,
    private readonly range: ByteRange | undefined,
  ) {
    this.#position = range?.start ?? 0;
    this.#end = range ? range.end + 1 : content.size;
  }

  get remaining(): number {
    return this.#end - this.#position;
  }

  /** Takes each chunk in order, then `null`. Throws a FileChangedError for one that must not be sent. */
  async assertSendable(chunk: Buffer | null): Promise<void> {
    if (!chunk) {
      if (this.remaining > 0) throw new FileChangedError();
      return;
    }
    const start = this.#position;
    this.#position += chunk.length;
    const isLast = this.remaining === 0;
    // Yarn's archives ignore `start` and `end`.
    if (this.remaining < 0) throw new Error('the file system cannot read a range of this file');

    // An `fstat` costs less than the checksum of a large chunk. But it needs a hash, in case of a later `touch`.
    const isWorthStat = !this.#unconfirmed && this.content.digest !== undefined && chunk.length > CHUNK_BYTES;
    const isFirst = start === (this.range?.start ?? 0);
    const now = isFirst || isLast || isWorthStat ? await this.file.stat() : undefined;
    const isAsOpened = now !== undefined && (await this.#isAsOpened(now));
    if (isAsOpened && (isLast || isWorthStat)) return;

    this.#unconfirmed ??= { start, checksum: 0 };
    this.#unconfirmed.checksum = crc32(chunk, this.#unconfirmed.checksum);
    if (!isLast || !now) return;
    const sent = { ...this.#unconfirmed, end: this.#end };
    if (!this.#mayBeHarmless(now) || !(await stillHolds(this.file, this.content, sent))) throw new FileChangedError();
  }

  /** Whether the stats show that the open file has been the announced version all along. */
  async #isAsOpened(now: Stats): Promise<boolean> {
    const { variant, version } = this.selected;
    // File times are too coarse for a file that was written a moment ago.
    if (isChanging(this.selected)) return false;
    if (this.#opened) return isUnwritten(now, this.#opened);
    if (!(await isOpenedVersion(variant.file, now, version.stats))) throw new FileChangedError();
    this.#opened = now;
    return true;
  }

  /** The client may append a range to bytes that it has. Without a hash, only the stats show that those are valid. */
  #mayBeHarmless(now: Stats): boolean {
    const { range, selected } = this;
    const { size, digest } = this.content;
    if (digest || selected.keepsChanging || !range || range.end - range.start + 1 === size) return true;
    return now.size > size || (now.mtimeMs === this.#opened?.mtimeMs && !hasFixedTime(now));
  }
}

/** Whether the file changes too often to be read as one version, as a log does. */
export function isChanging({ keepsChanging, version }: SelectedVariant): boolean {
  return keepsChanging && !version.digest;
}

/**
 * What such a file holds now. A size from `stat` could belong to an earlier content, so it comes from a read that
 * reaches the end of the file.
 */
export async function measureContent(file: ReadHandle, announced: Stats): Promise<Content> {
  const stats = await file.stat();
  const start = startOfTail(stats.size);
  const buffer = Buffer.allocUnsafeSlow(MIB);
  const { bytesRead } = await file.read(buffer, 0, buffer.length, start);
  const size = start + bytesRead;
  if (!isSameFile(stats, announced) || size < stats.size || bytesRead === buffer.length) throw new FileChangedError();
  const tail = buffer.subarray(startOfTail(size) - start, bytesRead);
  return { size, digest: undefined, tailDigest: digestOf(createHash('sha256').update(tail)) };
}

/**
 * Reads a file again whose stats have changed, as they do on an append or a `touch`. Resolves to whether it still begins
 * with `content`, and holds the bytes that were `sent`. One pass tests both, so that both hold for the same bytes.
 */
export async function stillHolds(
  file: ReadHandle,
  { size, digest, tailDigest }: Content,
  sent = { start: size, end: size, checksum: 0 },
): Promise<boolean> {
  const hashStart = digest ? 0 : startOfTail(size);
  const hash = createHash('sha256');
  const buffer = Buffer.allocUnsafeSlow(Math.min(size, REREAD_BYTES));
  let checksum = 0;
  for (let position = Math.min(sent.start, hashStart); position < size;) {
    if (position >= sent.end) position = Math.max(position, hashStart);
    const { bytesRead } = await file.read(buffer, 0, Math.min(buffer.length, size - position), position);
    if (bytesRead === 0) return false;
    const offsetOf = (place: number) => Math.min(Math.max(0, place - position), bytesRead);
    hash.update(buffer.subarray(offsetOf(hashStart), bytesRead));
    checksum = crc32(buffer.subarray(offsetOf(sent.start), offsetOf(sent.end)), checksum);
    position += bytesRead;
  }
  return checksum === sent.checksum && digestOf(hash) === (digest ?? tailDigest);
}
