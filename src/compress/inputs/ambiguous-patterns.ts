// In `compress docs/build --include 'docs/**'`, `docs` may be the folder on the way to the input, or one inside it.
// Only folders decide whether both readings are possible, since a run deletes files and the next run must agree with it.
import { isAbsolute, resolve } from 'node:path';
import { quote } from '../../common/primitives/quote';
import { isInside, prefixOf } from '../files/file-system';
import type { Tree } from '../files/tree';
import type { Notice } from '../types';
import { resolvePattern, type InputPaths } from './pattern-readings';
import {
  compileGlob,
  hasSlash,
  isValidGlob,
  matchesAny,
  parsePattern,
  withSlashes,
  type ParsedPattern,
  type PatternOption,
} from './patterns';

export interface ListedInput {
  readonly paths: InputPaths;
  readonly tree: Tree;
}

/** For each reading, the folder that it starts from or leads to. Undefined for a reading that selects no folder. */
interface Reach {
  belowInput?: string;
  towardsInput?: string;
}

/** Stands for any file of a folder. No pattern names it, so only a wildcard or the folder's own name matches it. */
const ANY_FILE = '\u0001';
/** A pair of braces, with at most one level of braces inside it. */
const BRACES = /\{(?:[^{}]|\{[^{}]*\})*\}/g;
const COMMA_OUTSIDE_BRACES = /,(?![^{]*\})/;
const NESTED_BRACES = /\{[^}]*\{/;
/** The group is the `**` that follows plain folder names, and all after it. */
const FROM_FIRST_GLOBSTAR = /^[^*?{}[\]()]*\/(\*\*(?:\/.*)?)$/;

/** A notice if the pattern has two possible readings that differ. */
export async function findAmbiguity(
  pattern: ParsedPattern,
  inputs: readonly ListedInput[],
): Promise<Notice | undefined> {
  // A comma list is also split inside nested braces. Then the whole text is the glob that was meant.
  const { list } = pattern;
  const isPartOfGlob = list !== undefined && NESTED_BRACES.test(String(list.source));
  const ofWhole = isPartOfGlob ? await describeAmbiguity(list, inputs) : undefined;
  return ofWhole ?? describeAmbiguity(pattern, inputs);
}

async function describeAmbiguity(
  { option, source }: ParsedPattern,
  inputs: readonly ListedInput[],
): Promise<Notice | undefined> {
  if (typeof source !== 'string' || !hasSlash(source)) return undefined;
  const glob = withSlashes(source).replace(/\/$/, '');
  for (const alternative of splitAtBraces(glob)) {
    const { belowInput, towardsInput } = await findReachOfGlob(option, alternative, inputs);
    if (belowInput === undefined || towardsInput === undefined) continue;

    const effect =
      option === 'include' ? 'Both are compressed, but only the first may be deleted' : 'Both are excluded';
    const first = quote(prefixOf('.', belowInput) + glob.replace(/^\.?\//, ''));
    const second = spellThrough(towardsInput, glob);
    const message =
      `is an ${option} pattern with two readings: a path inside the input, and a path to it. ${effect}. ` +
      `Write ${first} for the first, or ${second} for the second` +
      (inputs.length > 1 ? ', and likewise for each other input that you mean' : '');
    return { path: source, message };
  }
  return undefined;
}

/** `a/{b/*,c}` gives `a/b/*` and `a/c`, since only then does each have a last segment. Other braces stay. */
function splitAtBraces(glob: string): string[] {
  const braces = [...glob.matchAll(BRACES)].find(([text]) => text.includes('/'));
  if (!braces) return [glob];
  const before = glob.slice(0, braces.index);
  const after = glob.slice(braces.index + braces[0].length);
  const alternatives = braces[0].slice(1, -1).split(COMMA_OUTSIDE_BRACES);
  return alternatives.flatMap((alternative) => splitAtBraces(before + alternative + after));
}

async function findReachOfGlob(option: PatternOption, glob: string, inputs: readonly ListedInput[]): Promise<Reach> {
  // An alternative may be no valid pattern on its own.
  if (!hasSlash(glob) || !isValidGlob(glob)) return {};
  const asFolder = await findReach(parsePattern(option, glob), inputs);
  const lastSegmentAt = glob.lastIndexOf('/') + 1;
  const lastSegment = glob.slice(lastSegmentAt);

  // `dist/assets` names a folder if there is one. `dist/app.js` and `dist/*` may name any file of `dist`.
  const namesFolder = !/[*?]/.test(lastSegment) && (asFolder.belowInput ?? asFolder.towardsInput) !== undefined;
  if (namesFolder || lastSegment === '**') return asFolder;
  const asFile = await findReach(parsePattern(option, glob.slice(0, lastSegmentAt) + ANY_FILE), inputs);
  return { ...asFile, ...asFolder };
}

async function findReach(pattern: ParsedPattern, inputs: readonly ListedInput[]): Promise<Reach> {
  const reach: Reach = {};
  for (const { paths, tree } of inputs) {
    const { belowInput, towardsInput } = await resolvePattern(pattern, paths);
    for (const folder of tree.folders) {
      const file = folder + ANY_FILE;
      if (matchesAny(pattern.meanings, file)) reach.belowInput ??= paths.location;
      else if (matchesAny(belowInput, file)) reach.belowInput ??= paths.base;
      else if (matchesAny(towardsInput, file)) reach.towardsInput ??= paths.location;
    }
  }
  return reach;
}

/** Says how to spell out the way to `input`, so that the pattern names no folder inside it. */
function spellThrough(input: string, glob: string): string {
  if (!isAbsolute(glob) && isInside(input, resolve(glob))) return quote(withSlashes(resolve(glob)));
  const prefix = prefixOf('.', input);
  const rest = FROM_FIRST_GLOBSTAR.exec(glob)?.[1];
  // The globstar stands for the rest of the way, unless a later segment can name a folder on that way too.
  const namesFolderOnWay = (segment: string) =>
    !/^(?:\*\*)?$/.test(segment) && compileGlob(`**/${segment}`)(prefix.slice(0, -1));
  const isEquivalent =
    rest !== undefined && splitAtBraces(rest).every((each) => !each.split('/').some(namesFolderOnWay));
  return isEquivalent ? quote(prefix + rest) : `a pattern that begins with ${quote(prefix)}`;
}
