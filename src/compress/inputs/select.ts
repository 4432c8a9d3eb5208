import { posix } from 'node:path';
import { reasonToLeaveUncompressed } from '../../common/names/file-types';
import type { SkipReason } from '../types';
import { matchesAny, type Matcher } from './patterns';

/** The user's patterns, as they apply to one input. */
export interface Selection {
  readonly include: readonly Matcher[];
  readonly exclude: readonly Matcher[];
  /** `include` without the doubtful reading of each ambiguous pattern. */
  readonly deletable: readonly Matcher[];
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
  // A pattern is explicit if it stops matching without the dot or extension: `*.map` is, and `assets/**` is not.
  const isExplicitlyIncluded = (...renamed: string[]) =>
    selection.include.some((matches) => matches(path) && !renamed.some(matches));

  // `.env` is tried as `env` and as `env._`, so that neither `*` nor `*.*` counts as explicit.
  const unhidden = (suffix: string) => path.replace(/(?<=^|\/)\.+([^/]*)/g, `$1${suffix}`);
  if (isHidden(path) && !isExplicitlyIncluded(unhidden(''), unhidden('._'))) return 'hidden';
  const extension = posix.extname(path);
  const reason = reasonToLeaveUncompressed(path);
  return reason && !isExplicitlyIncluded(`${path.slice(0, -extension.length)}._`) ? reason : undefined;
}

/** Whether a file is still selected if each ambiguous pattern is read only as a path below the input. */
export function isDeletable(selection: Selection, path: string): boolean {
  return reasonToSkip({ ...selection, include: selection.deletable }, path) === undefined;
}
