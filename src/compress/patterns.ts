import { dirname, join, relative, resolve, sep } from 'node:path';
import { types } from 'node:util';
import picomatch from 'picomatch';
import { OptionError, stateless, toList } from '../common/primitives/option-checks';
import { isInside, lstatIfExists, realPathOf } from './file-system';

/** Takes a path below an input folder. */
export type Matcher = (path: string) => boolean;

export interface ParsedPattern {
  readonly option: 'include' | 'exclude';
  readonly source: string | RegExp;
  readonly matches: Matcher;
}

/** The folder that a pattern is applied to. */
export interface PatternTarget {
  /** The real path, and the path as it was given. */
  readonly root: string;
  readonly location: string;
  readonly paths: readonly string[];
  /** Whether this folder is the run's only input. */
  readonly isOnlyInput: boolean;
}

/** As in the folder `(shop)`, which picomatch would take for a group. */
const PLAIN_PARENTHESES = /(?<![?*+@!\\])\(([^()|]*)\)/g;
/** Before a bracket, a backslash is still an escape. */
const WINDOWS_SEPARATOR = /\\(?![[\](){}])/g;
/** A comma in braces, brackets or parentheses belongs to the glob. */
const LIST_ITEM = /(?:\{[^}]*\}|\[[^\]]*\]|\([^)]*\)|[^,])+/g;
/** `js`, `.js` or `.min.js`. */
const BARE_EXTENSION = /^(?:\w+|(?:\.\w+)+)$/;

export function readPatterns(option: ParsedPattern['option'], value: unknown): ParsedPattern[] {
  return toList(value ?? []).map((source) => parsePattern(option, source));
}

function parsePattern(option: ParsedPattern['option'], source: unknown): ParsedPattern {
  if (types.isRegExp(source)) {
    const expression = stateless(source);
    return { option, source, matches: (path) => expression.test(path) };
  }
  if (typeof source !== 'string' || /^\.?\/*$/.test(source)) {
    throw new OptionError(option, source, "Use a glob such as '*.js', or a RegExp.");
  }
  if (/^!(?!\()/.test(source)) {
    throw new OptionError(option, source, 'Drop the "!": name what to take in include, and what to leave in exclude.');
  }
  // As in .gitignore, a name without a slash matches at any depth.
  const glob = withSlashes(source).replace(/\/$/, '');
  return { option, source, matches: compileGlob(glob.includes('/') ? glob.replace(/^\.?\//, '') : `**/${glob}`) };
}

/** A folder matches all that it holds. */
function compileGlob(source: string): Matcher {
  const glob = source.replace(PLAIN_PARENTHESES, '\\($1\\)');
  const matches = picomatch([glob, `${glob}/**`], { dot: true, flags: 's' });
  return (path) => matches(path);
}

function withSlashes(pattern: string): string {
  return process.platform === 'win32' ? pattern.replace(WINDOWS_SEPARATOR, '/') : pattern;
}

export function matchesAny(matchers: readonly Matcher[], path: string): boolean {
  return matchers.some((matches) => matches(path));
}

export function splitList(source: string | RegExp): (string | RegExp)[] {
  if (typeof source !== 'string') return [source];
  const items = source.match(LIST_ITEM)?.flatMap((item) => item.trim() || []) ?? [];
  return items.length > 0 ? items : [source];
}

/**
 * A pattern that matches a file as it is written has no other meaning. Otherwise it is read as a comma list, whose
 * items may also be extensions or paths from the working directory. `unmatched` has the items that still match nothing.
 */
export async function resolvePattern(
  pattern: ParsedPattern,
  target: PatternTarget,
): Promise<{ matches: Matcher; unmatched: (string | RegExp)[] }> {
  if (target.paths.some(pattern.matches)) return { matches: pattern.matches, unmatched: [] };
  const matchers: Matcher[] = [];
  const unmatched: (string | RegExp)[] = [];
  for (const item of splitList(pattern.source)) {
    const meanings = typeof item === 'string' ? await meaningsOf(pattern.option, item, target) : [];
    if (!target.paths.some((path) => matchesAny(meanings, path))) unmatched.push(item);
    matchers.push(...meanings);
  }
  return { matches: (path) => matchesAny(matchers, path), unmatched };
}

async function meaningsOf(option: ParsedPattern['option'], item: string, target: PatternTarget): Promise<Matcher[]> {
  const { root, location, isOnlyInput } = target;
  const meanings = [parsePattern(option, item).matches];
  if (BARE_EXTENSION.test(item)) {
    const extension = new RegExp(`[^/]\\.${item.replace(/^\./, '').replaceAll('.', '\\.')}$`, 'i');
    meanings.push((path) => extension.test(path));
  }
  // The shell turns `dist/*` or `dist/**` into several inputs, and the pattern may still be meant from `dist`.
  for (const base of isOnlyInput ? ['.'] : ['.', ...ancestorsOf(location)]) {
    const { folder, matchesFile } = await parseAsPath(base, item);
    const matches: Matcher = (path) => matchesFile(join(root, path)) || matchesFile(join(location, path));
    // `compress node_modules/app/dist --exclude node_modules` is not meant to exclude everything.
    if (!(option === 'exclude' && isOnlyInput && folder !== root && matches(''))) meanings.push(matches);
  }
  return meanings;
}

/** Up to the first that contains the working directory. */
function ancestorsOf(location: string): string[] {
  const parent = dirname(location);
  return parent === location || isInside(parent, resolve()) ? [parent] : [parent, ...ancestorsOf(parent)];
}

/** The longest beginning that exists on the disk is a path, whatever its characters, and the rest is a glob. */
async function parseAsPath(base: string, pattern: string) {
  const segments = withSlashes(pattern).split('/');
  const beginning = (count: number) => resolve(base, segments.slice(0, count).join('/') + (count > 0 ? '/' : ''));
  let length = segments.length;
  while (length > 0 && !(await lstatIfExists(beginning(length)).catch(() => undefined))) length--;

  const folder = await realPathOf(beginning(length));
  const glob = segments.slice(length).filter(Boolean).join('/');
  const matches = glob ? compileGlob(glob) : () => true;
  const matchesFile = (file: string) => isInside(folder, file) && matches(relative(folder, file).replaceAll(sep, '/'));
  return { folder, matchesFile };
}
