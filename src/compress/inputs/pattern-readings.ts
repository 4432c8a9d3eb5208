import { isAbsolute, posix, resolve } from 'node:path';
import { isInside, prefixOf, realPathOf } from '../files/file-system';
import type { InputFolder } from './input-folders';
import { compileGlob, hasSlash, withSlashes, type Matcher, type ParsedPattern, type PatternOption } from './patterns';

/** The input that a pattern is applied to. `isOnlyBase` says that all inputs are in `base`. */
export type InputPaths = Required<Omit<InputFolder, 'only'>> & { readonly isOnlyBase: boolean };

/** What a pattern means for one input. */
export interface Readings {
  /** As a path below the input. */
  readonly belowInput: readonly Matcher[];
  /** As a path that leads to the input, from the working directory or a folder on the way. */
  readonly towardsInput: readonly Matcher[];
}

/** A pattern has all of its meanings at once, so none of them depends on which files exist. */
export async function resolvePattern(pattern: ParsedPattern, paths: InputPaths): Promise<Readings> {
  const { option, source, meanings, list } = pattern;
  if (typeof source !== 'string') return { belowInput: meanings, towardsInput: [] };
  const { location, root, base } = paths;
  const prefix = prefixOf(base, location);
  // A link may lead to the input, but one inside the input stands for itself.
  const mayHaveLinks = isAbsolute(source) || (hasSlash(source) && !isInside(location, source));
  const real = mayHaveLinks ? await realPathOf(source) : source;
  const realSource = mayHaveLinks && !isAbsolute(source) ? `./${prefixOf('.', real)}` : real;
  const ofList = list && (await resolvePattern(list, paths));
  return {
    belowInput: [
      ...meanings,
      ...(prefix ? meanings.map((matches) => (path: string) => matches(prefix + path)) : []),
      ...(ofList?.belowInput ?? []),
    ],
    towardsInput: [
      ...(ofList?.towardsInput ?? []),
      ...['.', ...(hasSlash(source) ? paths.parents : [])].flatMap((start) => readFrom(start, option, source, paths)),
      ...readFrom('.', option, realSource, { ...paths, location: root, base: prefix ? base : root }),
    ],
  };
}

export function bothReadings({ belowInput, towardsInput }: Readings): Matcher[] {
  return [...belowInput, ...towardsInput];
}

/** Reads a pattern as a path from `start`. The part that leads to the input is taken literally, and the rest is a glob. */
function readFrom(
  start: string,
  option: PatternOption,
  pattern: string,
  { location, base, isOnlyBase }: InputPaths,
): Matcher[] {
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
