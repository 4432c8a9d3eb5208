import fs from 'node:fs/promises';
import { join } from 'node:path';
import { parseDeltaName } from '../../common/names/derived-names';
import { isNotFound, toError } from '../../common/primitives/errors';
import { mapConcurrently, STAT_CONCURRENCY } from '../files/concurrently';
import { parseSiblingPath, type Tree } from '../files/tree';
import { isTemporary } from '../files/write';
import { emptyReport } from '../report';
import type { FileReport, SkipReason } from '../types';
import type { Input } from './inputs';
import type { CompressSettings } from './options';
import { matchesAny } from './patterns';
import { reasonToSkip } from './select';

/** A file of an input. The report has its size, and any reason to skip it that shows without reading it. */
export interface InputFile {
  readonly input: Input;
  readonly report: FileReport;
}

export function isSelected({ report }: InputFile): boolean {
  return !report.skipped && report.error === undefined;
}

/** Every file of the inputs, except siblings and deltas. */
export function findInputFiles(inputs: readonly Input[], settings: CompressSettings): Promise<InputFile[]> {
  const files = inputs.flatMap((input) =>
    [...input.tree.files.keys()]
      .filter((path) => (input.only?.has(path) ?? true) && !isOutput(path, input.tree, settings))
      .map((path) => ({ input, path, skipped: skipReasonBeforeReading(input, path, settings) })),
  );
  const distinct = oncePerFile(
    inputs,
    files,
    ({ path }) => path,
    ({ skipped }) => !skipped,
  );
  return mapConcurrently(distinct, STAT_CONCURRENCY, async ({ input, path, skipped }) => ({
    input,
    report: await statFile(input.root, path, skipped),
  }));
}

/**
 * Inputs may overlap. A file that is excluded in any of them is excluded. Otherwise it belongs to the first input that
 * selects it. `originalOf` gives the path that patterns are tested on.
 */
export function oncePerFile<File extends { readonly input: Input; readonly path: string }>(
  inputs: readonly Input[],
  files: readonly File[],
  originalOf: (file: File) => string,
  isWanted: (file: File) => boolean,
): readonly File[] {
  if (inputs.length === 1) return files;
  const rank = (file: File) =>
    matchesAny(file.input.selection.exclude, originalOf(file)) ? 2 : Number(isWanted(file));
  const byLocation = new Map<string, File>();
  for (const file of files) {
    const location = join(file.input.root, file.path);
    const other = byLocation.get(location);
    if (!other || rank(file) > rank(other)) byLocation.set(location, file);
  }
  return [...byLocation.values()];
}

/** Siblings, deltas and temporary files get no entry of their own in the report. */
function isOutput(path: string, { files }: Tree, { encodings }: CompressSettings): boolean {
  const sibling = parseSiblingPath(path, encodings);
  return (
    isTemporary(path) || parseDeltaName(path) !== undefined || (sibling !== undefined && files.has(sibling.original))
  );
}

function skipReasonBeforeReading(
  { selection, tree }: Input,
  path: string,
  { encodings }: CompressSettings,
): SkipReason | undefined {
  const reason = reasonToSkip(selection, path);
  if (reason) return reason;
  if (parseSiblingPath(path, encodings)) return 'already-compressed';
  return tree.files.get(path) === 'link' ? 'link' : undefined;
}

async function statFile(root: string, path: string, skipped: SkipReason | undefined): Promise<FileReport> {
  try {
    const { size } = await fs.lstat(join(root, path));
    return { ...emptyReport(path, size), ...(skipped && { skipped }) };
  } catch (error) {
    const report = emptyReport(path, 0);
    if (skipped) return { ...report, skipped };
    if (!isNotFound(error)) return { ...report, error: toError(error).message };
    // Node lists such a name with replacement characters, and then cannot find it.
    return path.includes('\uFFFD') ? { ...report, error: 'its name is not UTF-8' } : { ...report, skipped: 'vanished' };
  }
}
