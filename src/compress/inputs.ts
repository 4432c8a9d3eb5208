import fs from 'node:fs/promises';
import { basename, dirname, relative, sep } from 'node:path';
import { isNotFound } from '../common/primitives/errors';
import { OptionError, quote } from '../common/primitives/option-checks';
import { realPathOf } from './file-system';
import { readPath, type Settings } from './options';
import { resolvePattern, splitList, type Matcher } from './patterns';
import { mapConcurrently, STAT_CONCURRENCY } from './schedule';
import type { Selection } from './select';
import { parseSiblingPath, readTree, type Tree } from './tree';
import type { Notice } from './types';

/** A folder to work on, or some of its files. */
export interface InputFolder {
  /** An absolute path, as it was given. */
  readonly location: string;
  /** The real path. */
  readonly root: string;
  /** If set, only the files with these paths below the folder. */
  readonly only?: ReadonlySet<string> | undefined;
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
    const stats = await fs.stat(path).catch((error: unknown) => {
      if (!isNotFound(error)) throw error;
      throw new OptionError('dir', path, 'There is no such folder or file. Check the path, or build first.');
    });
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
  return [...inputs.values()];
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
  const unmatchedItems = new Map(patterns.map((pattern) => [pattern, splitList(pattern.source)]));
  const inputs: Input[] = [];
  for (const folder of folders.toSorted((a, b) => a.root.length - b.root.length)) {
    const { location, root, only } = folder;
    const tree = await readTree(root, ignoredFolders, only);
    const isOnlyInput = folders.length === 1 && !only;
    const paths = patterns.length > 0 ? matchablePaths(tree, only, settings) : [];
    const selection = { include: [] as Matcher[], exclude: [] as Matcher[] };
    for (const [pattern, items] of unmatchedItems) {
      const { matches, unmatched } = await resolvePattern(pattern, { root, location, paths, isOnlyInput });
      selection[pattern.option].push(matches);
      unmatchedItems.set(
        pattern,
        items.filter((item) => unmatched.includes(item)),
      );
    }
    const fromCwd = isOnlyInput ? '' : relative('.', location).replaceAll(sep, '/');
    inputs.push({ ...folder, tree, selection, prefix: fromCwd && `${fromCwd}/` });
  }
  const notices = [...unmatchedItems].flatMap(([{ option }, items]) =>
    items.map((item) => ({
      path: typeof item === 'string' ? item : quote(item),
      message: `is an ${option} pattern that matches no file`,
    })),
  );
  return { inputs, notices };
}

/** Deleted originals count, so that a pattern means the same in a later run. */
function matchablePaths({ files, unreadableFolders }: Tree, only: InputFolder['only'], { encodings }: Settings) {
  const originals = [...(only ?? files.keys())].map((path) => parseSiblingPath(path, encodings)?.original ?? []);
  return [...(only ?? files.keys()), ...originals.flat(), ...unreadableFolders.keys()];
}
