import type { Stats } from 'node:fs';
import fs, { type FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { inMemory, OpenFile, type Bytes } from '../common/files/bytes';
import { isSameContent, isSameVersion, matchesVersion } from '../common/files/version';
import { FileChangedError } from '../common/primitives/errors';
import { sha256 } from './cache';
import { MAX_IN_MEMORY } from './codecs/codecs';
import { foldersAbove, lstatIfExists, retryWhileLocked } from './file-system';
import { canCorrectOwner } from './ownership';
import type { Run } from './run';
import { writeAtomically } from './write';

const PERMISSIONS = 0o777;

export interface BufferedContent {
  readonly content: Buffer;
  /** Its SHA-256, in hex. */
  readonly digest: string;
}

/** One version of a file. Its outputs are written and removed through this class, and only while it is unchanged. */
export class Original {
  readonly stats: Stats;
  readonly bytes: Bytes;
  /** Undefined for a file that is too large to keep in memory. */
  readonly buffered: BufferedContent | undefined;

  private constructor(
    private readonly root: string,
    /** The folder that the paths of outputs are below. */
    readonly outputRoot: string,
    readonly path: string,
    opened: OpenFile,
    content: Buffer | undefined,
  ) {
    this.stats = opened.stats;
    this.bytes = content ? inMemory(content) : opened;
    this.buffered = content && { content, digest: sha256(content).toString('hex') };
  }

  static async with<T>(
    { tree: { root }, outDir }: Run,
    path: string,
    use: (original: Original) => Promise<T>,
  ): Promise<T> {
    const opened = await OpenFile.open(join(root, path));
    try {
      const content = opened.size <= MAX_IN_MEMORY ? await opened.read(0, opened.size) : undefined;
      const original = new Original(root, outDir?.root ?? root, path, opened, content);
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
    if (isBehindLink || !(await matchesVersion(file, now, this.stats, isSame))) throw new FileChangedError();
  }

  /** Undefined if no regular file is at `path`. */
  async withOutput<T>(path: string, use: (file: OpenFile) => Promise<T>): Promise<T | undefined> {
    const file = join(this.outputRoot, path);
    return (await lstatIfExists(file))?.isFile() ? OpenFile.with(file, undefined, use) : undefined;
  }

  /** Whether an output has this file's time, mode and, where it could be given that, its owner. */
  hasSameMetadata(output: Stats): boolean {
    const { mtimeMs, mode } = this.stats;
    // Times are set in microseconds, and read in nanoseconds.
    const isSame = Math.abs(output.mtimeMs - mtimeMs) < 0.01 && (output.mode & PERMISSIONS) === (mode & PERMISSIONS);
    return isSame && !canCorrectOwner(this.stats, output);
  }

  /** Writes `bytes` unless they are there already. A smaller file that passes `isValid` keeps its own bytes. */
  async writeIfChanged(
    path: string,
    bytes: Buffer,
    isValid?: (existing: Buffer) => Promise<boolean>,
  ): Promise<{ status: 'written' | 'unchanged'; size: number }> {
    const reusable = await this.withOutput(path, async (file) => {
      const isSmaller = isValid !== undefined && file.size < bytes.length;
      if (!isSmaller && (file.size !== bytes.length || !this.hasSameMetadata(file.stats))) return undefined;
      const existing = await file.read(0, file.size);
      const isUsable = isSmaller ? await isValid(existing) : existing.equals(bytes);
      return isUsable ? { content: existing, stats: file.stats } : undefined;
    }).catch(() => undefined);
    const content = reusable?.content ?? bytes;
    if (reusable && this.hasSameMetadata(reusable.stats)) return { status: 'unchanged', size: content.length };
    await this.write(path, (handle) => handle.writeFile(content).then(() => true));
    return { status: 'written', size: content.length };
  }

  /** As `writeAtomically`, with this file's time, mode and owner. */
  async write(path: string, fill: (handle: FileHandle) => Promise<boolean>): Promise<boolean> {
    const file = join(this.outputRoot, path);
    const { mode, mtime, mtimeMs } = this.stats;
    // A Date drops fractions of a millisecond, and Node takes a negative number for the present.
    const time = mtimeMs < 0 ? mtime : mtimeMs / 1000;
    if (this.outputRoot !== this.root) await fs.mkdir(dirname(file), { recursive: true });
    const beforeRename = () => this.assertUnchanged();
    return writeAtomically(file, fill, { mode: mode & PERMISSIONS, time, owner: this.stats, beforeRename });
  }

  /** Follows a link to check its target, as a server would. Gives the stats of a file that passes `test`. */
  async findIf(path: string, test: (file: OpenFile) => Promise<boolean>): Promise<Stats | undefined> {
    const file = join(this.outputRoot, path);
    const stats = await fs.stat(file).catch(() => undefined);
    return stats?.isFile() && (await OpenFile.with(file, stats, test)) ? stats : undefined;
  }

  /** Of a link, removes only the link. Says whether it removed anything. */
  async removeIf(path: string, isStale: (file: OpenFile) => Promise<boolean>): Promise<boolean> {
    const file = join(this.outputRoot, path);
    const checked = await this.findIf(path, isStale);
    if (!checked) return false;
    await retryWhileLocked(async () => {
      await this.assertUnchanged();
      // Another run may have put a valid file there meanwhile, and may be about to delete the original.
      if (!(await matchesVersion(file, await fs.stat(file), checked))) throw new FileChangedError();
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
