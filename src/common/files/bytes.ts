import type { Stats } from 'node:fs';
import { FileChangedError } from '../primitives/errors';
import { sleep } from '../primitives/timers';
import { openHandle, type ReadHandle } from './read-handles';
import { CLOCK_TICK_MS, isOpenedVersion, isUnwritten } from './version';

export const MIB = 1024 * 1024;
export const CHUNK_BYTES = 64 * 1024;

/** Bytes of a known length, in memory or in an open file. */
export interface Bytes {
  readonly size: number;
  /** Shorter than `length` only at the end. */
  read(position: number, length: number): Promise<Buffer>;
}

export function inMemory(buffer: Buffer): Bytes {
  return {
    size: buffer.length,
    read: (position, length) => Promise.resolve(buffer.subarray(position, position + length)),
  };
}

export async function* chunksOf(bytes: Bytes): AsyncGenerator<Buffer> {
  for (let position = 0; position < bytes.size; position += CHUNK_BYTES) yield await bytes.read(position, CHUNK_BYTES);
}

/** The current time, rounded up, since file times have fractions of a millisecond that `Date.now()` drops. */
export function justAfterNow(): number {
  return Date.now() + 1;
}

/** A second write in the same tick would look like the same version, so a read must wait for that tick to end. */
function isJustWritten({ ctimeMs }: Stats): boolean {
  return Math.abs(Date.now() - ctimeMs) < CLOCK_TICK_MS;
}

/** One version of one file, held by a descriptor. */
export class OpenFile implements Bytes {
  private constructor(
    readonly handle: ReadHandle,
    readonly stats: Stats,
  ) {}

  /** `expected` stands in for the descriptor's stats, so the caller must compare the two before it trusts a read. */
  static async open(file: string, expected?: Stats): Promise<OpenFile> {
    const handle = await openHandle(file, expected !== undefined);
    try {
      const stats = expected ?? (await handle.stat());
      if (!stats.isFile()) throw new FileChangedError();
      if (isJustWritten(stats)) await sleep(CLOCK_TICK_MS);
      return new OpenFile(handle, stats);
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  /** Gives the outcome of `use` only if the file is the `expected` version, and nobody wrote to it meanwhile. */
  static async with<T>(file: string, expected: Stats | undefined, use: (file: OpenFile) => Promise<T>): Promise<T> {
    const opened = await OpenFile.open(file, expected);
    const assertUnchanged = async () => {
      const now = await opened.handle.stat();
      if (!(expected ? await isOpenedVersion(file, now, expected) : isUnwritten(opened.stats, now)))
        throw new FileChangedError();
    };
    try {
      return await use(opened).finally(assertUnchanged);
    } finally {
      await opened.handle.close();
    }
  }

  get size(): number {
    return this.stats.size;
  }

  async read(position: number, length: number): Promise<Buffer> {
    // Unpooled, so that keeping a small buffer does not keep a whole pool slab alive.
    return this.fill(Buffer.allocUnsafeSlow(Math.max(0, Math.min(length, this.size - position))), position);
  }

  async fill(buffer: Buffer, position: number): Promise<Buffer> {
    for (let filled = 0; filled < buffer.length;) {
      const { bytesRead } = await this.handle.read(buffer, filled, buffer.length - filled, position + filled);
      if (bytesRead === 0) throw new FileChangedError();
      filled += bytesRead;
    }
    return buffer;
  }
}
