import { constants, type Stats } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import timers from 'node:timers';
import { FileChangedError } from './errors';
import { isUnwritten, looksAlike } from './version';

// Taken now, so that the fake timers of a user's test cannot hold up a read.
const { setTimeout } = timers;

export const MIB = 1024 * 1024;
export const CHUNK_BYTES = 64 * 1024;

/** File times may advance only once in each kernel tick, which lasts 10 ms at most on Linux. */
const CLOCK_TICK_MS = 10;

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

/** For comparing with file times: `Date.now()` rounds down, and they do not. */
export function justAfterNow(): number {
  return Date.now() + 1;
}

/** One version of one file, held by a descriptor. */
export class OpenFile implements Bytes {
  private constructor(
    readonly handle: FileHandle,
    readonly stats: Stats,
  ) {}

  /** With `expected`, any other version is a FileChangedError. */
  static async open(file: string, expected?: Stats): Promise<OpenFile> {
    // Without O_NONBLOCK, opening a named pipe would hold a thread for ever.
    const handle = await open(file, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      const stats = await handle.stat();
      if (!stats.isFile() || (expected && !(await looksAlike(file, stats, expected)))) throw new FileChangedError();
      // A second write in the tick of the first would look like the same version, so let that tick end.
      if (Math.abs(Date.now() - stats.ctimeMs) < CLOCK_TICK_MS)
        await new Promise((resolve) => setTimeout(resolve, CLOCK_TICK_MS));
      return new OpenFile(handle, stats);
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  /** Gives the result of `use` only if nobody wrote to the file meanwhile. */
  static async with<T>(file: string, expected: Stats | undefined, use: (file: OpenFile) => Promise<T>): Promise<T> {
    const opened = await OpenFile.open(file, expected);
    try {
      const result = await use(opened);
      await opened.assertUnchanged();
      return result;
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

  async assertUnchanged(): Promise<void> {
    if (!isUnwritten(this.stats, await this.handle.stat())) throw new FileChangedError();
  }
}
