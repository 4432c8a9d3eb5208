import fs from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { OptionError, quote } from '../../common/primitives/option-checks';
import { mapConcurrently, STAT_CONCURRENCY } from '../files/concurrently';
import { prefixOf, realPathOf } from '../files/file-system';
import { parseSiblingPath, readTree, type Tree } from '../files/tree';
import type { Notice } from '../types';
import { readPath, statOption, type Settings } from './options';
import { matchesAny, resolvePattern, type Matcher } from './patterns';
import type { Selection } from './select';
import { createShellFolderLookup } from './shell-folders';

/** A folder to work on, or some of its files. */
export interface InputFolder {
  /** An absolute path, as it was given. */
  readonly location: string;
  /** The real path. */
  readonly root: string;
  /** If set, only the files with these paths below the folder. */
  readonly only?: ReadonlySet<string> | undefined;
  /** The folder that a shell expanded this input from. Default: `location`. */
  readonly base?: string;
}

export interface Input extends InputFolder {
  readonly tree: Tree;
  readonly selection: Selection;
  /** What a report puts before a path below this folder. */
  readonly prefix: string;
}

/** Validates the first argument of `compress` and `verify`. The files of one folder become one input. */
export async function findInputs(given: unknown): Promise<InputFolder[]> {
  const values: readonly unknown[] = Array.isArray(given) && given.length > 0 ? given : [given];
  const locations = values.map((value) => readPath('dir', value));
  const found = await mapConcurrently(locations, STAT_CONCURRENCY, async (path) => {
    const stats = await statOption('dir', path, 'folder or file');
    if (!stats.isDirectory() && !stats.isFile()) throw new OptionError('dir', path, 'Name a folder or a regular file.');
    const location = stats.isFile() ? dirname(path) : path;
    return { location, root: await realPathOf(location), name: stats.isFile() ? await nameOnDisk(path) : undefined };
  });

  const inputs = new Map<string, InputFolder & { only: Set<string> | undefined }>();
  for (const { location, root, name } of found) {
    const input = inputs.get(root) ?? { location, root, only: new Set<string>() };
    if (name === undefined) input.only = undefined;
    else input.only?.add(name);
    inputs.set(root, input);
  }
  const folders = [...inputs.values()];
  const areAllFiles = folders.every(({ only }) => only);
  const shellFolderOf = createShellFolderLookup(
    folders.map(({ location }) => location),
    areAllFiles,
  );
  return folders.map((folder) => ({ ...folder, base: shellFolderOf(folder.location) }));
}

/** Leaves out the folders that the user excluded. */
export function unreadableFoldersOf(input: Input): { input: Input; path: string; error: string }[] {
  return [...input.tree.unreadableFolders]
    .filter(([path]) => !matchesAny(input.selection.exclude, path))
    .map(([path, { message }]) => ({ input, path, error: message }));
}

/** A file system that ignores case also finds `App.js` as `app.js`. */
async function nameOnDisk(file: string): Promise<string> {
  return basename((await fs.lstat(file)).isFile() ? await realPathOf(file) : file);
}

/** Lists each input, outer folders first, and applies the patterns. A pattern that matches nothing gives a notice. */
export async function listInputs(
  folders: readonly InputFolder[],
  settings: Settings,
  ignoredFolders: readonly (string | undefined)[],
): Promise<{ inputs: Input[]; notices: Notice[] }> {
  const patterns = [...settings.include, ...settings.exclude];
  const unmatched = new Set(patterns);
  const isOnlyBase = new Set(folders.map(({ base, location }) => base ?? location)).size === 1;
  const inputs: Input[] = [];
  for (const folder of folders.toSorted((a, b) => a.root.length - b.root.length)) {
    const { location, root, only, base = location } = folder;
    const tree = await readTree(root, ignoredFolders, only);
    const paths = unmatched.size > 0 ? matchablePaths(tree, only, settings) : [];
    const selection = { include: [] as Matcher[], exclude: [] as Matcher[] };
    for (const pattern of patterns) {
      const meanings = await resolvePattern(pattern, { location, root, base, isOnlyBase });
      selection[pattern.option].push(...meanings);
      if (paths.some((path) => matchesAny(meanings, path))) unmatched.delete(pattern);
    }
    inputs.push({ ...folder, tree, selection, prefix: folders.length === 1 && !only ? '' : prefixOf('.', location) });
  }
  const notices = [...unmatched].map(({ option, source }) => ({
    path: typeof source === 'string' ? source : quote(source),
    message: `is an ${option} pattern that matches no file`,
  }));
  return { inputs, notices };
}

/** Deleted originals count, so that a later run gives no notice for their patterns. */
function matchablePaths({ files, unreadableFolders }: Tree, only: InputFolder['only'], { encodings }: Settings) {
  const originals = [...(only ?? files.keys())].map((path) => parseSiblingPath(path, encodings)?.original ?? []);
  return [...(only ?? files.keys()), ...originals.flat(), ...unreadableFolders.keys()];
}
