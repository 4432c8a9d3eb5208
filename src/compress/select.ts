import { posix } from 'node:path';
import { reasonToLeaveUncompressed } from '../common/names/file-types';
import { matchesAny, type Matcher } from './patterns';
import type { SkipReason } from './types';

/** The user's patterns, as they apply to one input. */
export interface Selection {
  readonly include: readonly Matcher[];
  readonly exclude: readonly Matcher[];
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
