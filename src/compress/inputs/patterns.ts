import { types } from 'node:util';
import picomatch from 'picomatch';
import { OptionError, stateless, toList } from '../../common/primitives/option-checks';

/** Takes a path below an input folder. */
export type Matcher = (path: string) => boolean;

export type PatternOption = 'include' | 'exclude';

/** A glob, a RegExp, or one item of a comma list. */
export interface ParsedPattern {
  readonly option: PatternOption;
  readonly source: string | RegExp;
  /** One for each way to read it, such as a folder and an extension. */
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
/** `js`, `.js` or `.min.js`. */
const BARE_EXTENSION = /^(?:\w+|(?:\.\w+)+)$/;

export function readPatterns(option: PatternOption, value: unknown): ParsedPattern[] {
  return toList(value ?? []).flatMap((source) => {
    const list = parsePattern(option, source);
    const items = typeof source === 'string' ? source.match(LIST_ITEM)?.flatMap((item) => item.trim() || []) : [];
    return !items?.[0] || items[0] === source ? list : items.map((item) => ({ ...parsePattern(option, item), list }));
  });
}

export function parsePattern(option: PatternOption, source: unknown): ParsedPattern {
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
export function compileGlob(source: string): Matcher {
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
