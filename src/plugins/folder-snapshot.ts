import type { Stats } from 'node:fs';
import { join } from 'node:path';
import { isNotFound } from '../common/primitives/errors';
import { isInside, lstatIfExists } from '../compress/file-system';
import { mapConcurrently, STAT_CONCURRENCY } from '../compress/schedule';
import { readTree } from '../compress/tree';

/**
 * A folder's files before a build. Comparing two states needs no clock, so it also works where the file system's times
 * are coarse or come from another machine. Whatever is in doubt counts as not written.
 */
export class FolderSnapshot {
  readonly #versions = new Map<string, string>();
  readonly #inodes = new Set<string>();
  /** The files and folders that could not be read. */
  readonly #unknown: string[] = [];

  private constructor(readonly root: string) {}

  /** `root` is a real path, and need not exist. */
  static async take(root: string): Promise<FolderSnapshot> {
    const snapshot = new FolderSnapshot(root);
    try {
      const { files, unreadableFolders } = await readTree(root);
      for (const path of unreadableFolders.keys()) snapshot.#unknown.push(join(root, path));
      await mapConcurrently([...files.keys()], STAT_CONCURRENCY, (path) => snapshot.#add(join(root, path)));
    } catch (error) {
      if (!isNotFound(error)) snapshot.#unknown.push(root);
    }
    return snapshot;
  }

  async #add(file: string): Promise<void> {
    const stats = await lstatIfExists(file).catch(() => undefined);
    if (!stats) return void this.#unknown.push(file);
    this.#versions.set(file, versionOf(stats));
    this.#inodes.add(`${stats.ino} ${versionOf(stats)}`);
  }

  /** Whether the file was created or rewritten since. One that was only moved, linked or given a new mode was not. */
  wasWrittenSince(file: string, stats: Stats): boolean {
    if (this.#unknown.some((path) => isInside(path, file))) return false;
    return this.#versions.get(file) !== versionOf(stats) && !this.#inodes.has(`${stats.ino} ${versionOf(stats)}`);
  }
}

/** Without `ctime`, which `chmod` changes too, and without the inode number, which some file systems make up. */
function versionOf({ mtimeMs, size }: Stats): string {
  return `${mtimeMs} ${size}`;
}
