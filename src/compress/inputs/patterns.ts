import { types } from 'node:util';
import picomatch from 'picomatch';
import { LruMap } from '../../common/primitives/lru-map';
import { OptionError, stateless, toList } from '../../common/primitives/option-checks';

/** Takes a path below an input folder. */
export type Matcher = (path: string) => boolean;

export type PatternOption = 'include' | 'exclude';

/** A glob, a RegExp, or one item of a comma list. */
export interface ParsedPattern {
  readonly option: PatternOption;
  readonly source: string | RegExp;
  /** Each takes it as a path below the input. A bare word has two: a folder, and an extension. */
  readonly meanings: readonly Matcher[];
  /** Of an item: the whole list, which may also be one name that contains commas. */
  readonly list?: ParsedPattern;
}

/** As in the folder `(shop)`, which picomatch would take for a group. */
const PLAIN_PARENTHESES = /(?<![?*+@!\\])\(([^()|]*)\)/g;
/** Before a bracket, a backslash is still an escape. */
const WINDOWS_SEPARATOR = /\\(?![[\](){}])/g;
/** A comma in braces, brackets or parentheses belongs to the glob. */
const LIST_ITEM = /(?:\{[^}]*\}|\[[^\]]*\]|\([^)]*\)|[^,])+/g;
/** An empty text, `.` or `./`. */
const NAMES_NOTHING = /^\.?\/*$/;
/** `!a.js`, but not the extglob `!(a.js)`. */
const NEGATION = /^!(?!\()/;
/** The group is what follows the first segment. */
const AFTER_FIRST_SEGMENT = /^(?:\.?\/)?[^/]+\/([^!].*)/;
/** `js`, `.js` or `.min.js`. */
const BARE_EXTENSION = /^(?:\w+|(?:\.\w+)+)$/;

/** A shell can make thousands of inputs, and each reads the same few globs. */
const compiledGlobs = new LruMap<string, Matcher>(1000);

export function readPatterns(option: PatternOption, value: unknown): ParsedPattern[] {
  return toList(value ?? []).flatMap((source) => {
    const whole = parsePattern(option, source);
    const items = typeof source === 'string' ? splitList(source) : [];
    const isList = items.length > 0 && items[0] !== source;
    return isList ? items.map((item) => ({ ...parsePattern(option, item), list: whole })) : whole;
  });
}

function splitList(source: string): string[] {
  const items = source.match(LIST_ITEM) ?? [];
  return items.map((item) => item.trim()).filter((item) => item !== '');
}

export function parsePattern(option: PatternOption, source: unknown): ParsedPattern {
  if (types.isRegExp(source)) {
    const expression = stateless(source);
    return { option, source, meanings: [(path) => expression.test(path)] };
  }
  if (typeof source !== 'string' || NAMES_NOTHING.test(source)) {
    throw new OptionError(option, source, "Use a glob such as '*.js', or a RegExp.");
  }
  if (NEGATION.test(source)) {
    throw new OptionError(option, source, 'Drop the "!": name what to take in include, and what to leave in exclude.');
  }
  const meanings = [matcherForPath(source)];
  if (BARE_EXTENSION.test(source)) meanings.push(matcherForExtension(source));
  return { option, source, meanings };
}

export function isValidGlob(source: string): boolean {
  return !NAMES_NOTHING.test(source) && !NEGATION.test(source);
}

function matcherForPath(source: string): Matcher {
  const glob = withSlashes(source).replace(/\/$/, '');
  if (!hasSlash(source)) return compileGlob(`**/${glob}`);
  // `/assets` and `./assets` both start at the input.
  return compileGlob(glob.replace(/^\.?\//, ''));
}

function matcherForExtension(source: string): Matcher {
  const escaped = source.replace(/^\./, '').replaceAll('.', '\\.');
  const extension = new RegExp(`[^/]\\.${escaped}$`, 'i');
  return (path) => extension.test(path);
}

/** A folder matches all that it holds, and a path matches itself whatever its characters. */
export function compileGlob(source: string): Matcher {
  const known = compiledGlobs.get(source);
  if (known) return known;
  const glob = source.replace(PLAIN_PARENTHESES, '\\($1\\)');
  const matches = picomatch([glob, `${glob}/**`], { dot: true, flags: 's' });
  const matcher: Matcher = (path) => `${path}/`.startsWith(`${source}/`) || matches(path);
  compiledGlobs.set(source, matcher);
  return matcher;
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
  if (typeof source !== 'string') return undefined;
  const rest = AFTER_FIRST_SEGMENT.exec(withSlashes(source))?.[1];
  const hasMoreThanWildcards = rest !== undefined && /[^*./]/.test(rest);
  return hasMoreThanWildcards ? parsePattern(option, rest) : undefined;
}
