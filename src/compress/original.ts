import type { Stats } from 'node:fs';
import fs, { type FileHandle } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { inMemory, OpenFile, type Bytes } from '../common/bytes';
import { FileChangedError } from '../common/errors';
import { isSameContent, isSameVersion, looksAlike } from '../common/version';
import { sha256 } from './cache';
import { MAX_IN_MEMORY } from './codecs/codecs';
import { retryWhileLocked, lstatIfExists } from './file-system';
import { writeAtomically } from './write';

const PERMISSIONS = 0o777;

export interface BufferedContent {
  readonly content: Buffer;
  /** Its SHA-256, in hex. */
  readonly digest: string;
}

/** One version of a file. What is written or removed beside it goes through here, and only while it is current. */
export class Original {
  readonly stats: Stats;
  readonly bytes: Bytes;
  /** Undefined for a file that is too large to keep in memory. */
  readonly buffered: BufferedContent | undefined;

  private constructor(
    private readonly root: string,
    readonly path: string,
    opened: OpenFile,
    content: Buffer | undefined,
  ) {
    this.stats = opened.stats;
    this.bytes = content ? inMemory(content) : opened;
    this.buffered = content && { content, digest: sha256(content).toString('hex') };
  }

  static async with<T>(root: string, path: string, use: (original: Original) => Promise<T>): Promise<T> {
    const opened = await OpenFile.open(join(root, path));
    try {
      const content = opened.size <= MAX_IN_MEMORY ? await opened.read(0, opened.size) : undefined;
      const original = new Original(root, path, opened, content);
      await original.assertUnchanged();
      return await use(original);
    } finally {
      await opened.handle.close();
    }
  }

  /** Also fails if a link has taken the place of the file or of a folder above it. */
  async assertUnchanged(): Promise<void> {
    const file = join(this.root, this.path);
    const [now, ...folders] = await Promise.all([
      fs.lstat(file),
      ...foldersAbove(this.path).map((folder) => fs.lstat(join(this.root, folder))),
    ]);
    // Deleting another name of a hard-linked file moves its ctime too.
    const isSame = now.nlink === this.stats.nlink ? isSameVersion : isSameContent;
    const isBehindLink = [now, ...folders].some((stats) => stats.isSymbolicLink());
    if (isBehindLink || !(await looksAlike(file, now, this.stats, isSame))) throw new FileChangedError();
  }

  /** Undefined if no regular file is at `path`. */
  async withOutput<T>(path: string, use: (file: OpenFile) => Promise<T>): Promise<T | undefined> {
    const file = join(this.root, path);
    return (await lstatIfExists(file))?.isFile() ? OpenFile.with(file, undefined, use) : undefined;
  }

  hasSameMetadata({ mtimeMs, mode }: Stats): boolean {
    // Times are set in microseconds, and read in nanoseconds.
    return Math.abs(mtimeMs - this.stats.mtimeMs) < 0.01 && (mode & PERMISSIONS) === (this.stats.mode & PERMISSIONS);
  }

  /** Writes `bytes` unless they are there already. */
  async writeIfChanged(path: string, bytes: Buffer): Promise<'written' | 'unchanged'> {
    const isUpToDate = await this.withOutput(
      path,
      async (file) =>
        file.size === bytes.length && this.hasSameMetadata(file.stats) && bytes.equals(await file.read(0, file.size)),
    ).catch(() => false);
    if (isUpToDate) return 'unchanged';
    await this.write(path, (handle) => handle.writeFile(bytes).then(() => true));
    return 'written';
  }

  /** As `writeAtomically`, with this file's time and mode. */
  write(path: string, fill: (handle: FileHandle) => Promise<boolean>): Promise<boolean> {
    const { mode, mtime, mtimeMs } = this.stats;
    // A Date drops fractions of a millisecond, and Node takes a negative number for the present.
    const time = mtimeMs < 0 ? mtime : mtimeMs / 1000;
    const beforeRename = () => this.assertUnchanged();
    return writeAtomically(join(this.root, path), fill, { mode: mode & PERMISSIONS, time, beforeRename });
  }

  /** Follows a link to check its target, as a server would. Gives the stats of a file that passes `test`. */
  async findIf(path: string, test: (file: OpenFile) => Promise<boolean>): Promise<Stats | undefined> {
    const file = join(this.root, path);
    const stats = await fs.stat(file).catch(() => undefined);
    return stats?.isFile() && (await OpenFile.with(file, stats, test)) ? stats : undefined;
  }

  /** Of a link, removes only the link. Says whether it removed anything. */
  async removeIf(path: string, isStale: (file: OpenFile) => Promise<boolean>): Promise<boolean> {
    const file = join(this.root, path);
    const checked = await this.findIf(path, isStale);
    if (!checked) return false;
    await retryWhileLocked(async () => {
      await this.assertUnchanged();
      // Another run may have put a valid file there meanwhile, and may be about to delete the original.
      if (!(await looksAlike(file, await fs.stat(file), checked))) throw new FileChangedError();
      await fs.unlink(file);
    });
    return true;
  }

  delete(): Promise<void> {
    return retryWhileLocked(async () => {
      await this.assertUnchanged();
      await fs.unlink(join(this.root, this.path));
    });
  }
}

/** `['a/b', 'a']` for `a/b/c.js`. */
function foldersAbove(path: string): string[] {
  const folder = posix.dirname(path);
  return folder === '.' ? [] : [folder, ...foldersAbove(folder)];
}
