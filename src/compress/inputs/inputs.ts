import fs from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { OptionError } from '../../common/primitives/option-checks';
import { quote } from '../../common/primitives/quote';
import { mapConcurrently, STAT_CONCURRENCY } from '../files/concurrently';
import { prefixOf, realPathOf } from '../files/file-system';
import { parseSiblingPath, readTree, type Tree } from '../files/tree';
import type { Notice } from '../types';
import { findAmbiguity, type ListedInput } from './ambiguous-patterns';
import { withShellFolders, type InputFolder } from './input-folders';
import { readPath, statOption, type CompressSettings } from './options';
import { bothReadings, resolvePattern, type InputPaths } from './pattern-readings';
import { matchesAny, withoutFirstSegment, type Matcher, type ParsedPattern } from './patterns';
import type { Selection } from './select';

export interface Input extends InputFolder {
  readonly tree: Tree;
  readonly selection: Selection;
  /** What a report puts before a path below this folder. */
  readonly prefix: string;
}

/** The patterns that have matched no file so far, each with any advice for it. */
type Unmatched = Map<ParsedPattern, string>;

/** Validates the first argument of `compress` and `verify`. The files of one folder become one input. */
export async function findInputs(given: unknown): Promise<InputFolder[]> {
  const values: readonly unknown[] = Array.isArray(given) && given.length > 0 ? given : [given];
  const locations = values.map((value) => readPath('dir', value));
  const found = await mapConcurrently(locations, STAT_CONCURRENCY, async (path) => {
    const stats = await statOption('dir', path, 'folder or file');
    if (!stats.isDirectory() && !stats.isFile()) throw new OptionError('dir', path, 'Name a folder or a regular file.');
    const location = stats.isFile() ? dirname(path) : path;
    // A file system that ignores case also finds `App.js` as `app.js`.
    const name = stats.isFile() && basename((await fs.lstat(path)).isFile() ? await realPathOf(path) : path);
    return { location, root: await realPathOf(location), name };
  });

  const inputs = new Map<string, InputFolder & { only: Set<string> | undefined }>();
  for (const { location, root, name } of found) {
    const input = inputs.get(root) ?? { location, root, only: new Set<string>() };
    if (name) input.only?.add(name);
    else input.only = undefined;
    inputs.set(root, input);
  }
  return withShellFolders([...inputs.values()]);
}

/** Leaves out the folders that the user excluded. */
export function unreadableFoldersOf(input: Input): { input: Input; path: string; error: string }[] {
  return [...input.tree.unreadableFolders]
    .filter(([path]) => !matchesAny(input.selection.exclude, path))
    .map(([path, { message }]) => ({ input, path, error: message }));
}

/**
 * Lists each input, outer folders first, and applies the patterns. A pattern that matches nothing, or that has two
 * possible readings, gives a notice.
 */
export async function listInputs(
  folders: readonly InputFolder[],
  settings: CompressSettings,
  ignoredFolders: readonly (string | undefined)[],
) {
  const isOnlyBase = new Set(folders.map(({ base, location }) => base ?? location)).size === 1;
  const realPaths = new Map<string, Promise<string>>();
  const listed: (ListedInput & { folder: InputFolder })[] = [];
  for (const folder of folders.toSorted((a, b) => a.root.length - b.root.length)) {
    const { location, root, only, base = location, parents = [] } = folder;
    const paths = { location, root, base, parents, isOnlyBase, realPaths };
    listed.push({ folder, paths, tree: await readTree(root, ignoredFolders, only) });
  }

  const patterns = [...settings.include, ...settings.exclude];
  const ambiguous = new Map<ParsedPattern, Notice>();
  for (const pattern of patterns) {
    const notice = await findAmbiguity(pattern, listed);
    if (notice) ambiguous.set(pattern, notice);
  }

  const unmatched: Unmatched = new Map(patterns.map((pattern) => [pattern, '']));
  const inputs: Input[] = [];
  for (const { folder, paths, tree } of listed) {
    const matchable = unmatched.size > 0 ? matchablePaths(tree, folder.only, settings) : [];
    const selection = { include: [] as Matcher[], exclude: [] as Matcher[], deletable: [] as Matcher[] };
    for (const pattern of patterns) {
      const readings = await resolvePattern(pattern, paths);
      const matchers = bothReadings(readings);
      const certain = ambiguous.has(pattern) ? readings.belowInput : matchers;
      selection[pattern.option].push(...matchers);
      if (pattern.option === 'include') selection.deletable.push(...certain);

      if (matchesSome(matchers, matchable)) unmatched.delete(pattern);
      const advice = unmatched.has(pattern) && (await adviceFor(pattern, paths, matchable));
      if (advice) unmatched.set(pattern, advice);
    }
    const isOnlyFolder = folders.length === 1 && !folder.only;
    inputs.push({ ...folder, tree, selection, prefix: isOnlyFolder ? '' : prefixOf('.', folder.location) });
  }
  // The items of one list may share a notice.
  const ambiguities = new Map([...ambiguous.values()].map((notice) => [notice.message + notice.path, notice]));
  return { inputs, notices: [...describeUnmatched(unmatched), ...ambiguities.values()] };
}

function matchesSome(matchers: readonly Matcher[], matchable: readonly string[]): boolean {
  return matchable.some((path) => matchesAny(matchers, path));
}

/** For a pattern that matches nothing. People often begin one with a folder that is no part of the path. */
async function adviceFor(pattern: ParsedPattern, paths: InputPaths, matchable: readonly string[]) {
  const shorter = withoutFirstSegment(pattern);
  if (!shorter) return undefined;
  const matchers = bothReadings(await resolvePattern(shorter, paths));
  if (!matchesSome(matchers, matchable)) return undefined;
  return `. Without its first segment, ${quote(shorter.source)} would match`;
}

function describeUnmatched(unmatched: Unmatched): Notice[] {
  return [...unmatched].map(([{ option, source }, advice]) => ({
    path: typeof source === 'string' ? source : quote(source),
    message: `is an ${option} pattern that matches no file${advice}`,
  }));
}

/** Deleted originals count, so that a later run gives no notice for their patterns. */
function matchablePaths(
  { files, unreadableFolders }: Tree,
  only: InputFolder['only'],
  { encodings }: CompressSettings,
) {
  const originals = [...(only ?? files.keys())].map((path) => parseSiblingPath(path, encodings)?.original ?? []);
  return [...(only ?? files.keys()), ...originals.flat(), ...unreadableFolders.keys()];
}
