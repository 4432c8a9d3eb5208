import fs, { type Stats } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { FileChangedError, isNotFound, toError } from '../primitives/errors';
import { statOrNothing } from './version';

/** The part of Node's `FileHandle` that reading takes. */
export interface ReadHandle {
  read(target: Buffer, offset: number, length: number, position: number): Promise<{ bytesRead: number }>;
  stat(): Promise<Stats>;
  close(): Promise<void>;
}

/** `isListed` says that a `stat` has found the file. */
export async function openHandle(file: string, isListed: boolean): Promise<ReadHandle> {
  // Without O_NONBLOCK, opening a named pipe would hold a thread for ever.
  const flags = fs.constants.O_RDONLY | fs.constants.O_NONBLOCK;
  try {
    return await fs.promises.open(file, flags);
  } catch (error) {
    if (isListed && isNotFound(error)) return handleForPath(file);
    const { code } = toError(error);
    if (code !== 'EMFILE' && code !== 'ENFILE') throw error;
    // graceful-fs makes `fs.open` wait for a free descriptor, but leaves `fs.promises` alone.
    return handleForDescriptor(await promisify(fs.open)(file, flags));
  }
}

export function handleForDescriptor(fd: number): ReadHandle {
  return {
    read: (...args) =>
      new Promise((resolve, reject) => {
        fs.read(fd, ...args, (error, bytesRead) => (error ? reject(error) : resolve({ bytesRead })));
      }),
    stat: () =>
      new Promise((resolve, reject) => {
        fs.fstat(fd, (error, stats) => (error ? reject(error) : resolve(stats)));
      }),
    close: () => promisify(fs.close)(fd),
  };
}

/**
 * Single executables (`pkg --sea`, `bun build --compile`) embed files that `stat` finds and `fs.promises.open` does not.
 * The first `read` loads the whole file, which is in memory anyway.
 */
function handleForPath(file: string): ReadHandle {
  let content: Promise<Buffer> | undefined;
  return {
    async read(target, offset, length, position) {
      // pkg has streams for such files, and Bun has only `readFile`.
      content ??= buffer(fs.createReadStream(file)).catch((error: unknown) =>
        fs.promises.readFile(file).catch(() => Promise.reject(toError(error))),
      );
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
