import { isAbsolute, posix, resolve } from 'node:path';
import { types } from 'node:util';
import picomatch from 'picomatch';
import { OptionError, stateless, toList } from '../../common/primitives/option-checks';
import { isInside, prefixOf, realPathOf } from '../files/file-system';

/** Takes a path below an input folder. */
export type Matcher = (path: string) => boolean;

/** A glob, a RegExp, or one item of a comma list. */
export interface ParsedPattern {
  readonly option: 'include' | 'exclude';
  readonly source: string | RegExp;
  /** One for each way to read it, such as a folder and an extension. */
  readonly meanings: readonly Matcher[];
  /** Of an item: the whole list, which may also be one name that contains commas. */
  readonly list?: ParsedPattern;
}

/** The input folder that a pattern is applied to. */
interface Target {
  /** The path as it was given, and the real path. */
  readonly location: string;
  readonly root: string;
  /** The folder that a shell expanded the input from, or else `location`. */
  readonly base: string;
  /** Whether all inputs are in `base`. */
  readonly isOnlyBase: boolean;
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
  return toList(value ?? []).flatMap((source) => {
    const list = parsePattern(option, source);
    const items = typeof source === 'string' ? source.match(LIST_ITEM)?.flatMap((item) => item.trim() || []) : [];
    return !items?.[0] || items[0] === source ? list : items.map((item) => ({ ...parsePattern(option, item), list }));
  });
}

function parsePattern(option: ParsedPattern['option'], source: unknown): ParsedPattern {
  if (types.isRegExp(source)) {
    const expression = stateless(source);
    return { option, source, meanings: [(path) => expression.test(path)] };
  }
  if (typeof source !== 'string' || /^\.?\/*$/.test(source)) {
    throw new OptionError(option, source, "Use a glob such as '*.js', or a RegExp.");
  }
  if (/^!(?!\()/.test(source)) {
    throw new OptionError(option, source, 'Drop the "!": name what to take in include, and what to leave in exclude.');
  }
  // As in .gitignore, a name without a slash matches at any depth.
  const glob = withSlashes(source).replace(/\/$/, '');
  const matches = compileGlob(glob.includes('/') ? glob.replace(/^\.?\//, '') : `**/${glob}`);
  if (!BARE_EXTENSION.test(source)) return { option, source, meanings: [matches] };
  const extension = new RegExp(`[^/]\\.${source.replace(/^\./, '').replaceAll('.', '\\.')}$`, 'i');
  return { option, source, meanings: [matches, (path) => extension.test(path)] };
}

/** A folder matches all that it holds, and a path matches itself whatever its characters. */
function compileGlob(source: string): Matcher {
  const glob = source.replace(PLAIN_PARENTHESES, '\\($1\\)');
  const matches = picomatch([glob, `${glob}/**`], { dot: true, flags: 's' });
  return (path) => `${path}/`.startsWith(`${source}/`) || matches(path);
}

function withSlashes(pattern: string): string {
  return process.platform === 'win32' ? pattern.replace(WINDOWS_SEPARATOR, '/') : pattern;
}

export function matchesAny(matchers: readonly Matcher[], path: string): boolean {
  return matchers.some((matches) => matches(path));
}

/** A pattern has all of its meanings at once, so none of them depends on which files exist. */
export async function resolvePattern({ source, meanings, list }: ParsedPattern, target: Target): Promise<Matcher[]> {
  const all = [...meanings];
  if (typeof source !== 'string') return all;
  const prefix = prefixOf(target.base, target.location);
  if (prefix) all.push(...meanings.map((matches) => (path: string) => matches(prefix + path)));
  if (list) all.push(...(await resolvePattern(list, target)));

  const realTarget = { ...target, location: target.root, base: prefix ? target.base : target.root };
  const realSource = isAbsolute(source) ? await realPathOf(source) : source;
  return [...all, ...readAsPath(source, target), ...readAsPath(realSource, realTarget)];
}

/** The part of the pattern that leads to the input is taken literally, and the rest is a glob. */
function readAsPath(pattern: string, { location, base, isOnlyBase }: Target): Matcher[] {
  const segments = withSlashes(pattern).split('/');
  const folders = segments.map((_, position) => resolve(`${segments.slice(0, position + 1).join('/')}/`));
  const last = folders.findLastIndex((folder) => isInside(folder, location));
  const folder = folders[last];
  if (folder === undefined) return [];

  const glob = posix.join(...segments.slice(last + 1)).replace(/\/$/, '');
  const matches = compileGlob(glob === '.' ? '**' : glob);
  // In `compress /app/dist --exclude /app`, the pattern means `dist/app`. As a path, it would match every input.
  const coversAll = isOnlyBase && matches(prefixOf(folder, base).slice(0, -1));
  if (!isInside(base, folder) && (!isAbsolute(pattern) || coversAll)) return [];
  const prefix = prefixOf(folder, location);
  return [(path) => matches(prefix + path)];
}
