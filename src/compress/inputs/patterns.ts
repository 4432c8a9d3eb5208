import { isAbsolute, posix, resolve } from 'node:path';
import { types } from 'node:util';
import picomatch from 'picomatch';
import { OptionError, stateless, toList } from '../../common/primitives/option-checks';
import { isInside, prefixOf, realPathOf } from '../files/file-system';
import type { InputFolder } from './input-folders';

/** Takes a path below an input folder. */
export type Matcher = (path: string) => boolean;

type Option = 'include' | 'exclude';

/** A glob, a RegExp, or one item of a comma list. */
export interface ParsedPattern {
  readonly option: Option;
  readonly source: string | RegExp;
  /** One for each way to read it, such as a folder and an extension. */
  readonly meanings: readonly Matcher[];
  /** Of an item: the whole list, which may also be one name that contains commas. */
  readonly list?: ParsedPattern;
}

/** The input that a pattern is applied to. `isOnlyBase` says that all inputs are in `base`. */
export type Target = Required<Omit<InputFolder, 'only'>> & { readonly isOnlyBase: boolean };

/** What a pattern means for one input. */
export interface Readings {
  /** As a path below the input. */
  readonly belowInput: readonly Matcher[];
  /** As a path that leads to the input, from the working directory or a folder on the way. */
  readonly towardsInput: readonly Matcher[];
}

/** As in the folder `(shop)`, which picomatch would take for a group. */
const PLAIN_PARENTHESES = /(?<![?*+@!\\])\(([^()|]*)\)/g;
/** Before a bracket, a backslash is still an escape. */
const WINDOWS_SEPARATOR = /\\(?![[\](){}])/g;
/** A comma in braces, brackets or parentheses belongs to the glob. */
const LIST_ITEM = /(?:\{[^}]*\}|\[[^\]]*\]|\([^)]*\)|[^,])+/g;
/** `js`, `.js` or `.min.js`. */
const BARE_EXTENSION = /^(?:\w+|(?:\.\w+)+)$/;

export function readPatterns(option: Option, value: unknown): ParsedPattern[] {
  return toList(value ?? []).flatMap((source) => {
    const list = parsePattern(option, source);
    const items = typeof source === 'string' ? source.match(LIST_ITEM)?.flatMap((item) => item.trim() || []) : [];
    return !items?.[0] || items[0] === source ? list : items.map((item) => ({ ...parsePattern(option, item), list }));
  });
}

export function parsePattern(option: Option, source: unknown): ParsedPattern {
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
  const glob = withSlashes(source).replace(/\/$/, '');
  const matches = compileGlob(hasSlash(source) ? glob.replace(/^\.?\//, '') : `**/${glob}`);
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

export function withSlashes(pattern: string): string {
  return process.platform === 'win32' ? pattern.replace(WINDOWS_SEPARATOR, '/') : pattern;
}

/** As in .gitignore, a pattern without one matches at any depth, and one at the end does not count. */
export function hasSlash(pattern: string): boolean {
  return withSlashes(pattern).slice(0, -1).includes('/');
}

export function matchesAny(matchers: readonly Matcher[], path: string): boolean {
  return matchers.some((matches) => matches(path));
}

/** Undefined if the rest is no pattern, or would match any file. */
export function withoutFirstSegment({ option, source }: ParsedPattern): ParsedPattern | undefined {
  const rest = typeof source === 'string' && /^(?:\.?\/)?[^/]+\/([^!].*)/.exec(withSlashes(source))?.[1];
  return rest && /[^*./]/.test(rest) ? parsePattern(option, rest) : undefined;
}

/** A pattern has all of its meanings at once, so none of them depends on which files exist. */
export async function resolvePattern(pattern: ParsedPattern, target: Target): Promise<Readings> {
  const { option, source, meanings, list } = pattern;
  if (typeof source !== 'string') return { belowInput: meanings, towardsInput: [] };
  const { location, root, base } = target;
  const prefix = prefixOf(base, location);
  // A link may lead to the input, but one inside the input stands for itself.
  const mayHaveLinks = isAbsolute(source) || (hasSlash(source) && !isInside(location, source));
  const real = mayHaveLinks ? await realPathOf(source) : source;
  const realSource = mayHaveLinks && !isAbsolute(source) ? `./${prefixOf('.', real)}` : real;
  const ofList = list && (await resolvePattern(list, target));
  return {
    belowInput: [
      ...meanings,
      ...(prefix ? meanings.map((matches) => (path: string) => matches(prefix + path)) : []),
      ...(ofList?.belowInput ?? []),
    ],
    towardsInput: [
      ...(ofList?.towardsInput ?? []),
      ...['.', ...(hasSlash(source) ? target.parents : [])].flatMap((start) => readFrom(start, option, source, target)),
      ...readFrom('.', option, realSource, { ...target, location: root, base: prefix ? base : root }),
    ],
  };
}

export function bothReadings({ belowInput, towardsInput }: Readings): Matcher[] {
  return [...belowInput, ...towardsInput];
}

/** Reads a pattern as a path from `start`. The part that leads to the input is taken literally, and the rest is a glob. */
function readFrom(start: string, option: Option, pattern: string, { location, base, isOnlyBase }: Target): Matcher[] {
  const segments = withSlashes(isAbsolute(pattern) ? pattern : `./${pattern}`).split('/');
  const folders = segments.map((_, position) => resolve(start, `${segments.slice(0, position + 1).join('/')}/`));
  const last = folders.findLastIndex((folder) => isInside(folder, location));
  const folder = folders[last];
  if (folder === undefined) return [];

  const glob = posix.join(...segments.slice(last + 1)).replace(/\/$/, '');
  const matches = compileGlob(glob === '.' ? '**' : glob);
  // In `compress /app/dist --exclude /app`, the pattern means `dist/app`. As a path, it would leave nothing to do.
  const coversAll = isOnlyBase && matches(prefixOf(folder, base).slice(0, -1));
  const isUnmeant = !hasSlash(pattern) || (coversAll && (option === 'exclude' || isAbsolute(pattern)));
  if (isUnmeant && !isInside(base, folder)) return [];
  const prefix = prefixOf(folder, location);
  if (!prefix || isAbsolute(pattern) || !isInside(folder, start)) return [(path) => matches(prefix + path)];
  // The glob names a folder on the way if it would not match under other names, as `*/index.html` would.
  const unnamed = prefix.replace(/[^/]/g, '\0');
  return [(path) => matches(prefix + path) && !matches(unnamed + path)];
}
