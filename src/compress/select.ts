import { posix } from 'node:path';
import { types } from 'node:util';
import picomatch from 'picomatch';
import { reasonToLeaveUncompressed } from '../common/file-types';
import { OptionError, stateless, toList } from '../common/option-checks';
import type { SkipReason } from './types';

type Test = (path: string) => boolean;

export interface Selection {
  readonly include: readonly Test[];
  readonly exclude: readonly Test[];
}

/** As in the folder `(shop)`, which picomatch would take for a group. */
const PLAIN_PARENTHESES = /(?<![?*+@!\\])\(([^()|]*)\)/g;
/** Before a bracket, a backslash is still an escape. */
const WINDOWS_SEPARATOR = /\\(?![[\](){}])/g;

export function readPatterns(option: string, value: unknown): Test[] {
  return toList(value ?? []).map((pattern) => {
    if (types.isRegExp(pattern)) {
      const expression = stateless(pattern);
      return (path) => expression.test(path);
    }
    if (typeof pattern !== 'string' || /^\.?\/*$/.test(pattern)) {
      throw new OptionError(option, pattern, "Use a glob such as '*.js', or a RegExp.");
    }
    if (/^!(?!\()/.test(pattern)) {
      throw new OptionError(
        option,
        pattern,
        'Drop the "!": name what to take in include, and what to leave in exclude.',
      );
    }
    // As in .gitignore, a name without a slash matches at any depth, and a folder stands for all that it holds.
    const trimmed = withSlashes(pattern).replace(/\/$/, '').replace(PLAIN_PARENTHESES, '\\($1\\)');
    const glob = trimmed.includes('/') ? trimmed.replace(/^\.?\//, '') : `**/${trimmed}`;
    const matches = picomatch([glob, `${glob}/**`], { dot: true, flags: 's' });
    return (path) => matches(path);
  });
}

function withSlashes(pattern: string): string {
  return process.platform === 'win32' ? pattern.replace(WINDOWS_SEPARATOR, '/') : pattern;
}

export function matchesAny(patterns: readonly Test[], path: string): boolean {
  return patterns.some((matches) => matches(path));
}

/** Tests only the user's patterns, not the default rules. */
export function isExcluded({ include, exclude }: Selection, path: string): boolean {
  return matchesAny(exclude, path) || (include.length > 0 && !matchesAny(include, path));
}

export function isHidden(path: string): boolean {
  return path.startsWith('.') || path.includes('/.');
}

export function reasonToSkip(selection: Selection, path: string): SkipReason | undefined {
  if (isExcluded(selection, path)) return 'excluded';
  // A pattern names a trait if it would not match without it: `*.map` names source maps, and `assets/**` does not.
  const isExplicitlyIncluded = (...withoutTrait: string[]) =>
    selection.include.some((matches) => matches(path) && !withoutTrait.some(matches));

  // `.env` as `env` and as `env._`, since `*.*` does not name hidden files either.
  const unhidden = (suffix: string) => path.replace(/(?<=^|\/)\.+([^/]*)/g, `$1${suffix}`);
  if (isHidden(path) && !isExplicitlyIncluded(unhidden(''), unhidden('._'))) return 'hidden';
  const extension = posix.extname(path);
  const reason = reasonToLeaveUncompressed(path);
  return reason && !isExplicitlyIncluded(`${path.slice(0, -extension.length)}._`) ? reason : undefined;
}
