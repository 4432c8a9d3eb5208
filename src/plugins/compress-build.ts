import { join } from 'node:path';
import { OptionError, quote } from '../common/primitives/option-checks';
import { compressInputs } from '../compress/compress';
import { realPathOf } from '../compress/file-system';
import { withBuiltInEncodings, type Settings } from '../compress/options';
import { saving } from '../compress/report';
import type { Build } from '../compress/run';
import { isOnDisk } from '../compress/siblings';
import type { CompressReport, FileReport } from '../compress/types';
import type { BuildRecord } from './build-record';

export interface Logger {
  /** From Rollup 3.25 on. */
  info?(message: string): void;
  warn(message: string): void;
}

/** What a build has that is not for browsers. */
export interface ServerFiles {
  /** Folders that are neither compressed nor deleted. */
  readonly folders: readonly string[];
  /** The names of bundle files that a backend reads. They are never deleted. */
  readonly manifests: readonly string[];
}

const NO_DELETION = { deletes: false };

/** Runs every instance of the plugin on a finished build. All compress before any deletes, so their order is free. */
export async function compressBuild(
  logger: Logger,
  record: BuildRecord,
  instances: readonly Settings[],
  { folders, manifests }: ServerFiles,
): Promise<void> {
  if (!record.hasOutputs) return;
  await rejectKeepNamesConflicts(record, instances);
  const kept = new Set(record.bundleFilesNamed(manifests));
  const warnings = new Set<string>();
  const outDirs = instances.flatMap(({ outDir }) => outDir ?? []);
  const build: Build = {
    ignoredFolders: await Promise.all([...folders, ...outDirs].map(realPathOf)),
    wrote: await record.createTest(),
    keeps: (file) => kept.has(file),
    warn: (message) => warnings.add(message),
  };
  const run = async (settings: Settings, overrides: Partial<Settings>) => {
    // No instance takes another's siblings for originals.
    const encodings = withBuiltInEncodings([...new Set([settings, ...instances].flatMap(({ codecs }) => codecs))]);
    const result = await compressInputs(record.inputs, { ...settings, encodings, ...overrides }, build);
    assertNoFailure(result.report);
    return result;
  };

  const hasSeveral = instances.length > 1;
  for (const settings of instances) {
    const { report, byFile } = await run(settings, hasSeveral ? NO_DELETION : {});
    for (const [file, fileReport] of byFile) if (lacksSibling(fileReport)) kept.add(file);
    for (const file of await outputsInOutDir(report, settings)) kept.add(file);
    for (const { path, message } of report.notices ?? []) warnings.add(`${quote(path)} ${message}`);
    logger.info?.(describe(report, settings));
  }
  for (const settings of instances) if (hasSeveral && settings.deletes) await run(settings, { onProgress: undefined });
  for (const warning of warnings) logger.warn(warning);
}

/** Outputs under their originals' names would replace the project's sources, or mix codings in one upload. */
async function rejectKeepNamesConflicts(record: BuildRecord, instances: readonly Settings[]): Promise<void> {
  const roots = await Promise.all(instances.map(async ({ outDir }) => outDir && realPathOf(outDir)));
  for (const [position, { outDir, keepNames, codecs }] of instances.entries()) {
    const root = roots[position];
    if (!keepNames || !root) continue;
    if (await record.overlapsSources(root)) {
      throw new OptionError(
        'outDir',
        outDir,
        "With keepNames, it would replace the project's own files. Name a separate folder.",
      );
    }
    const sharing = instances.filter((_, other) => roots[other] === root);
    if (sharing.some((other) => !other.keepNames || other.codecs[0]?.name !== codecs[0]?.name)) {
      throw new OptionError(
        'outDir',
        outDir,
        'With keepNames, all its files need one coding. Give each instance its own folder.',
      );
    }
  }
}

/** Their real paths. An instance that shares the folder and skips a file would take them for an earlier run's. */
async function outputsInOutDir({ files }: CompressReport, { outDir }: Settings): Promise<string[]> {
  if (outDir === undefined) return [];
  const root = await realPathOf(outDir);
  const outputs = files.flatMap(({ siblings, deltas }) => [...siblings, ...deltas]);
  return outputs.filter(isOnDisk).map(({ path }) => join(root, path));
}

/** A client that accepts only the missing coding needs the original. */
function lacksSibling({ skipped, siblings }: FileReport): boolean {
  return skipped === 'below-threshold' || !siblings.every(isOnDisk);
}

function assertNoFailure({ files }: CompressReport): void {
  const failures = files.flatMap(({ path, error }) => (error === undefined ? [] : `${quote(path)}: ${error}`));
  if (failures.length > 0) throw new Error(`serve-precompressed: could not compress ${failures.join('\n')}`);
}

function describe({ files, totals }: CompressReport, { previous }: Settings): string {
  const savings = Object.entries(totals.encodings)
    .filter(([, { originalSize }]) => originalSize > 0)
    .map(([coding, { size, originalSize }]) => `, ${coding} saves ${saving(size, originalSize)}`);
  const deltas = previous.length > 0 ? `, deltas: ${files.flatMap((file) => file.deltas).length}` : '';
  return `compressed ${totals.compressed} of ${files.length} files${savings.join('')}${deltas}`;
}
