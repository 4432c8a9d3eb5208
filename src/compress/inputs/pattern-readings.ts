import { isAbsolute, posix, resolve } from 'node:path';
import { isInside, prefixOf, realPathOf } from '../files/file-system';
import type { InputFolder } from './input-folders';
import { compileGlob, hasSlash, withSlashes, type Matcher, type ParsedPattern, type PatternOption } from './patterns';

/** The input that a pattern is applied to. */
export interface InputPaths extends Required<Omit<InputFolder, 'only'>> {
  /** Whether all inputs are in `base`. */
  readonly isOnlyBase: boolean;
  /** The real path of each pattern, which all inputs of a run share. */
  readonly realPaths: Map<string, Promise<string>>;
}

/** What a pattern means for one input. */
export interface Readings {
  /** As a path below the input. */
  readonly belowInput: readonly Matcher[];
  /** As a path that leads to the input, from the working directory or a folder on the way. */
  readonly towardsInput: readonly Matcher[];
}

/** A pattern has all of its meanings at once, so none of them depends on which files exist. */
export async function resolvePattern(pattern: ParsedPattern, input: InputPaths): Promise<Readings> {
  const { option, source, meanings, list } = pattern;
  if (typeof source !== 'string') return { belowInput: meanings, towardsInput: [] };
  const realSource = await withLinksResolved(source, input);
  const ofList = list ? await resolvePattern(list, input) : { belowInput: [], towardsInput: [] };

  // If a shell expanded `dist/*`, the pattern also applies below `dist`.
  const fromBase = prefixOf(input.base, input.location);
  const belowBase = fromBase ? meanings.map((matches) => prefixed(fromBase, matches)) : [];

  const starts = hasSlash(source) ? ['.', ...input.parents] : ['.'];
  const asTyped = starts.flatMap((start) => readFrom(start, option, source, input));
  const realInput = { ...input, location: input.root, base: fromBase ? input.base : input.root };
  const throughLinks = readFrom('.', option, realSource, realInput);
  return {
    belowInput: [...meanings, ...belowBase, ...ofList.belowInput],
    towardsInput: [...ofList.towardsInput, ...asTyped, ...throughLinks],
  };
}

export function bothReadings({ belowInput, towardsInput }: Readings): Matcher[] {
  return [...belowInput, ...towardsInput];
}

/** A link may lead to the input, but one inside the input stands for itself. */
async function withLinksResolved(source: string, { location, realPaths }: InputPaths): Promise<string> {
  const mayHaveLinks = isAbsolute(source) || (hasSlash(source) && !isInside(location, source));
  if (!mayHaveLinks) return source;
  const pending = realPaths.get(source) ?? realPathOf(source);
  realPaths.set(source, pending);
  const realPath = await pending;
  return isAbsolute(source) ? realPath : `./${prefixOf('.', realPath)}`;
}

/** Reads a pattern as a path from `start`. Gives no matcher if that path misses the input, or cannot be meant. */
function readFrom(start: string, option: PatternOption, pattern: string, input: InputPaths): Matcher[] {
  const parts = splitOnTheWay(start, pattern, input.location);
  if (!parts) return [];
  const { folder, glob } = parts;
  const matches = compileGlob(glob);

  // In `compress /app/dist --exclude /app`, the pattern means `dist/app`. As a path, it would leave nothing to do.
  const wayToBase = prefixOf(folder, input.base).slice(0, -1);
  const coversEveryInput = input.isOnlyBase && matches(wayToBase);
  const isUnlikely = !hasSlash(pattern) || (coversEveryInput && (option === 'exclude' || isAbsolute(pattern)));
  const stopsAboveBase = !isInside(input.base, folder);
  if (isUnlikely && stopsAboveBase) return [];

  const wayToInput = prefixOf(folder, input.location);
  const matchesFromFolder = prefixed(wayToInput, matches);
  const hasNamedFolder = !wayToInput || isAbsolute(pattern) || !isInside(folder, start);
  if (hasNamedFolder) return [matchesFromFolder];

  // The glob itself must name a folder on the way. If it also matches under other names, as `*/index.html` does, it
  // names none.
  const wayWithOtherNames = wayToInput.replace(/[^/]/g, '\0');
  const matchesUnderOtherNames = prefixed(wayWithOtherNames, matches);
  return [(path) => matchesFromFolder(path) && !matchesUnderOtherNames(path)];
}

/**
 * Takes a pattern's first segments literally, as far as they lead towards `location`. For the input `build/client`,
 * `build/*.js` gives the folder `build` and the glob `*.js`.
 */
function splitOnTheWay(start: string, pattern: string, location: string): { folder: string; glob: string } | undefined {
  const segments = withSlashes(isAbsolute(pattern) ? pattern : `./${pattern}`).split('/');
  for (let count = segments.length; count > 0; count--) {
    const folder = resolve(start, `${segments.slice(0, count).join('/')}/`);
    if (!isInside(folder, location)) continue;
    const rest = posix.join(...segments.slice(count)).replace(/\/$/, '');
    return { folder, glob: rest === '.' ? '**' : rest };
  }
  return undefined;
}

function prefixed(prefix: string, matches: Matcher): Matcher {
  return (path) => matches(prefix + path);
}
