// In `compress docs/build --include 'docs/**'`, `docs` may be the folder on the way to the input, or one inside it.
// Only folders decide whether both readings are possible, since a run deletes files and the next run must agree with it.
import { isAbsolute, resolve } from 'node:path';
import { quote } from '../../common/primitives/quote';
import { isInside, prefixOf } from '../files/file-system';
import type { Tree } from '../files/tree';
import type { Notice } from '../types';
import { resolvePattern, type InputPaths } from './pattern-readings';
import { hasSlash, matchesAny, parsePattern, withSlashes, type ParsedPattern } from './patterns';

export interface ListedInput {
  readonly paths: InputPaths;
  readonly tree: Tree;
}

/** The folder of an input in which each reading could select a file. Undefined for a reading that is not possible. */
interface Reach {
  belowInput?: string;
  towardsInput?: string;
}

/** Stands for any file of a folder. No pattern names it, so only a wildcard or the folder's own name matches it. */
const ANY_FILE = '\u0001';
/** The `**\/*.js` of `docs/**\/*.js`. */
const FILE_PART = /(?:\*\*\/)?[^/]*[*.][^/]*$/;

/** A notice if the pattern has two possible readings that differ. */
export async function findAmbiguity(
  { option, source }: ParsedPattern,
  inputs: readonly ListedInput[],
): Promise<Notice | undefined> {
  if (typeof source !== 'string' || !hasSlash(source)) return undefined;
  const glob = withSlashes(source).replace(/\/$/, '');
  const lastSegmentAt = glob.lastIndexOf('/') + 1;
  const asFolder = await findReach(parsePattern(option, glob), inputs);

  // `dist/assets` names a folder if there is one. `dist/app.js` and `dist/*` may name any file of `dist`.
  const isFolderName = !/[*?]/.test(glob.slice(lastSegmentAt)) && (asFolder.belowInput ?? asFolder.towardsInput);
  const asFile = isFolderName
    ? {}
    : await findReach(parsePattern(option, glob.slice(0, lastSegmentAt) + ANY_FILE), inputs);
  const { belowInput, towardsInput } = { ...asFile, ...asFolder };
  if (belowInput === undefined || towardsInput === undefined) return undefined;

  const effect = option === 'include' ? 'Both are compressed, but only the first may be deleted' : 'Both are excluded';
  const inside = prefixOf('.', belowInput) + glob.replace(/^\.?\//, '');
  const message =
    `is an ${option} pattern with two readings: a path inside the input, and a path to it. ${effect}. ` +
    `Write ${quote(inside)} for the first, or a pattern such as ${quote(spellThrough(towardsInput, glob))} for the second`;
  return { path: source, message };
}

async function findReach(pattern: ParsedPattern, inputs: readonly ListedInput[]): Promise<Reach> {
  const reach: Reach = {};
  for (const { paths, tree } of inputs) {
    const { belowInput, towardsInput } = await resolvePattern(pattern, paths);
    for (const folder of tree.folders) {
      if (matchesAny(belowInput, folder + ANY_FILE)) reach.belowInput ??= paths.base;
      else if (matchesAny(towardsInput, folder + ANY_FILE)) reach.towardsInput ??= paths.base;
    }
  }
  return reach;
}

/** A pattern that spells out the way to `input`, and so names no folder inside it. */
function spellThrough(input: string, glob: string): string {
  if (!isAbsolute(glob) && isInside(input, resolve(glob))) return withSlashes(resolve(glob));
  return prefixOf('.', input) + (FILE_PART.exec(glob)?.[0] ?? '**');
}
