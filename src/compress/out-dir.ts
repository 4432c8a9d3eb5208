import fs from 'node:fs/promises';
import { join, posix } from 'node:path';
import { OpenFile } from '../common/files/bytes';
import { canDecode } from '../common/formats/decode';
import { deltaNameOf } from '../common/names/derived-names';
import { ZSTD, type Encoding } from '../common/names/encodings';
import { toError } from '../common/primitives/errors';
import { OptionError, quote } from '../common/primitives/option-checks';
import { isSelected, type Candidate } from './candidates';
import { checkSibling } from './check';
import { foldersAbove, isInside, isSameFolder, lstatIfExists, realPathOf, retryWhileLocked } from './file-system';
import type { InputFolder } from './inputs';
import { outputPathOf, type Settings } from './options';
import type { OutDir, Run } from './run';
import { mapConcurrently, STAT_CONCURRENCY } from './schedule';
import type { FileReport } from './types';

/** The real path of the output folder, which need not exist yet. Undefined if outputs go beside their originals. */
export async function findOutDir(inputs: readonly InputFolder[], settings: Settings): Promise<string | undefined> {
  const { outDir, keepNames } = settings;
  if (outDir === undefined) return undefined;
  const root = await realPathOf(outDir);
  if ((await lstatIfExists(root))?.isDirectory() === false) {
    throw new OptionError('outDir', outDir, 'That is not a folder.');
  }
  for (const input of inputs) {
    // The project's own `index.html` would be replaced by that of `dist`.
    if (keepNames && isInside(root, input.root)) {
      throw new OptionError('outDir', outDir, 'That folder is an input, or holds one. Name a separate folder.');
    }
    if (!(await isSameFolder(root, input.root))) continue;
    if (inputs.length === 1 && !keepNames) return undefined;
    throw new OptionError('outDir', outDir, 'That is the folder of an input. Name a separate folder.');
  }
  return root;
}

/** Rejects, before any write, outputs that would replace an input or each other. Then creates the folder. */
export async function prepareOutDir(
  root: string,
  inputs: readonly InputFolder[],
  candidates: readonly Candidate[],
  settings: Settings,
): Promise<OutDir> {
  const selected = candidates.filter(isSelected);
  const outputs = claimOutputs(selected, settings);
  const needed = foldersOf(selected);
  const inputsInside = inputs.filter((input) => isInside(root, input.root));

  // Parents come before their subfolders.
  const folders = new Set(['.']);
  for (const folder of [...foldersOf(candidates)].sort()) {
    if (!folders.has(posix.dirname(folder))) continue;
    const location = join(root, folder);
    const stats = await lstatIfExists(location);
    const real = stats && (await realPathOf(location));
    const isInput = real !== undefined && inputsInside.some((input) => isInside(input.root, real));
    if (needed.has(folder) && (isInput || stats?.isSymbolicLink())) {
      const problem = isInput ? 'is an input' : 'is a link';
      throw new OptionError('outDir', settings.outDir, `Its ${quote(folder)} ${problem}. Name a separate folder.`);
    }
    if (stats?.isDirectory() && !isInput) folders.add(folder);
  }

  await fs.mkdir(root, { recursive: true });
  const listings = await mapConcurrently([...folders], STAT_CONCURRENCY, async (folder) =>
    (await fs.readdir(join(root, folder)).catch(() => [])).map((name) => posix.join(folder, name)),
  );
  const isRemovable = (path: string) => folders.has(posix.dirname(path)) && !outputs.has(comparable(path, settings));
  return { root, paths: listings.flat(), isRemovable };
}

function foldersOf(candidates: readonly Candidate[]): Set<string> {
  return new Set(candidates.flatMap(({ report }) => foldersAbove(report.path)));
}

/** For each output path, the file that it is made from. */
function claimOutputs(selected: readonly Candidate[], settings: Settings): Map<string, string> {
  const outputs = new Map<string, string>();
  const assertFree = (path: string, source: string) => {
    const other = outputs.get(comparable(path, settings));
    if (other === undefined) return;
    const fix = `${quote(other)} and ${quote(source)} would both be written to ${quote(path)}. Give each its own output folder.`;
    throw new OptionError('outDir', settings.outDir, fix);
  };
  for (const { input, report } of selected) {
    for (const codec of settings.codecs) {
      const path = outputPathOf(report.path, codec, settings);
      assertFree(path, input.prefix + report.path);
      outputs.set(comparable(path, settings), input.prefix + report.path);
    }
  }
  for (const { input, report } of selected) {
    for (const folder of foldersAbove(report.path)) assertFree(folder, input.prefix + report.path);
  }
  return outputs;
}

/** Linux too can mount a file system that ignores case. With deletion, a collision there would lose a file. */
function comparable(path: string, { deletes }: Settings): string {
  return process.platform === 'linux' && !deletes ? path : path.normalize().toLowerCase();
}

/** For a file that the run skips without reading it: removes what an earlier run made of it. */
export async function removeOldOutputs(run: Run, report: FileReport): Promise<FileReport> {
  const { outDir, settings, existingDeltas } = run;
  if (!outDir || !report.skipped) return report;
  const paths = new Set([
    ...settings.encodings.map((encoding) => outputPathOf(report.path, encoding, settings)),
    ...(existingDeltas.get(report.path) ?? []).map((hash) => deltaNameOf(report.path, hash)),
  ]);
  const removed: string[] = [];
  try {
    for (const path of [...paths].filter(outDir.isRemovable)) {
      const file = join(outDir.root, path);
      if (run.build?.keeps(file) || !(await lstatIfExists(file))?.isFile()) continue;
      // A name such as `.gitignore` does not show that a run wrote the file.
      if (settings.keepNames && !(await isCompressed(run, file, settings.encodings))) continue;
      await retryWhileLocked(() => fs.rm(file, { force: true }));
      removed.push(path);
    }
    return { ...report, removed };
  } catch (error) {
    return { ...report, removed, error: toError(error).message };
  }
}

function isCompressed({ pool }: Run, file: string, encodings: readonly Encoding[]): Promise<boolean> {
  return OpenFile.with(file, undefined, async (bytes) => {
    // Zstandard's frames can be recognised without a decoder.
    for (const { name } of encodings.filter(({ name }) => canDecode(name) || name === ZSTD.name)) {
      const result = await checkSibling(pool, name, bytes, undefined);
      if (result === undefined || result === 'unchecked') return true;
    }
    return false;
  });
}
