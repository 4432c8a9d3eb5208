import type { Dirent } from 'node:fs';
import { join, posix, relative } from 'node:path';
import { walk, type Folder } from '../../common/files/walk';
import { parseSiblingName, type Encoding } from '../../common/names/encodings';
import { foldersAbove } from './file-system';

/** What a folder holds, by path below it. Links are listed and never followed, so no path leads outside. */
export interface Tree {
  /** A real path. */
  readonly root: string;
  readonly files: ReadonlyMap<string, 'file' | 'link'>;
  /** Each ends in a slash, except the root, which is empty. */
  readonly folders: readonly string[];
  readonly unreadableFolders: ReadonlyMap<string, Error>;
}

/** With `only`, a subfolder is entered only if it leads to one of those paths. */
export async function readTree(
  root: string,
  ignoredFolders: readonly (string | undefined)[] = [],
  only?: ReadonlySet<string>,
): Promise<Tree> {
  const needed = only && new Set([...only].flatMap(foldersAbove).map((folder) => join(root, folder)));
  const top = await walk<readonly Dirent[]>(root, {
    list: (entries) => entries,
    shouldEnter: (entry, location) =>
      entry.isDirectory() &&
      (needed?.has(location) ?? true) &&
      !ignoredFolders.some((folder) => folder && relative(folder, location) === ''),
  });
  if (top.error) throw top.error;

  const files = new Map<string, 'file' | 'link'>();
  const unreadableFolders = new Map<string, Error>();
  const folders: [string, Folder<readonly Dirent[]>][] = [['', top]];
  for (const [prefix, { listing = [], subfolders, error }] of folders) {
    if (error) unreadableFolders.set(prefix, error);
    for (const entry of listing) {
      if (entry.isFile() || entry.isSymbolicLink()) files.set(prefix + entry.name, entry.isFile() ? 'file' : 'link');
    }
    for (const [name, subfolder] of subfolders) folders.push([`${prefix}${name}/`, subfolder]);
  }
  return { root, files, folders: folders.map(([prefix]) => prefix), unreadableFolders };
}

export function linksIn({ files }: Tree): string[] {
  return [...files].filter(([, kind]) => kind === 'link').map(([path]) => path);
}

/** For a path that is named like a sibling: the path of its original, whether or not that exists. */
export function parseSiblingPath(
  path: string,
  encodings: readonly Encoding[],
): { original: string; encoding: Encoding } | undefined {
  const encoding = parseSiblingName(posix.basename(path), encodings)?.encoding;
  return encoding && { original: path.slice(0, -encoding.extension.length), encoding };
}
