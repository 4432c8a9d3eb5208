// Single executables (`pkg --sea`, `bun build --compile`) embed files that `stat` finds and `fs.promises.open` does not.
import fs, { type Stats } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { statOrNothing } from './version';
import { FileChangedError } from './errors';

/** The part of Node's `FileHandle` that reading takes. */
export interface ReadHandle {
  read(target: Buffer, offset: number, length: number, position: number): Promise<{ bytesRead: number }>;
  stat(): Promise<Stats>;
  close(): Promise<void>;
}

/** Reads the whole file by its path, on the first `read`. An embedded file is in memory anyway. */
export function openByPath(file: string): ReadHandle {
  let content: Promise<Buffer> | undefined;
  return {
    async read(target, offset, length, position) {
      // pkg has streams for such files, and Bun has only `readFile`.
      content ??= buffer(fs.createReadStream(file)).catch(() => fs.promises.readFile(file));
      return { bytesRead: (await content).subarray(position, position + length).copy(target, offset) };
    },
    async stat() {
      const stats = await statOrNothing(file);
      if (!stats) throw new FileChangedError();
      return stats;
    },
    close: () => Promise.resolve(),
  };
}
