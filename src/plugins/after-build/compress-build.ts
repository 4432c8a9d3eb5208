import { join } from 'node:path';
import { OptionError } from '../../common/primitives/option-checks';
import { quote } from '../../common/primitives/quote';
import { mapConcurrently } from '../../compress/files/concurrently';
import { isInside, realPathOf } from '../../compress/files/file-system';
import { withBuiltInEncodings, type CompressSettings } from '../../compress/inputs/options';
import { saving } from '../../compress/report';
import { executePlan } from '../../compress/run/execute';
import { planRun, type Plan } from '../../compress/run/plan';
import type { CompressReport, Notice } from '../../compress/types';
import type { BuildRecord } from './build-record';

export interface Logger {
  /** From Rollup 3.25 on. */
  info?(message: string): void;
  warn(message: string): void;
}

/** Runs every instance of the plugin on a finished build. All compress before any deletes, so order does not matter. */
export async function compressBuild(
  logger: Logger,
  record: BuildRecord,
  instances: readonly CompressSettings[],
): Promise<void> {
  if (!record.hasOutputs) return;
  const kept = new Set(record.manifests);
  const warnings = new Set<string>();
  const outDirs = await Promise.all(instances.map(async ({ outDir }) => outDir && realPathOf(outDir)));
  const ignoredFolders = [...(await Promise.all(record.project.serverFolders?.map(realPathOf) ?? [])), ...outDirs];
  const tests = await record.createTests();
  const plan = async (settings: CompressSettings, overrides: Partial<CompressSettings>) => {
    const outDir = outDirs[instances.indexOf(settings)];
    const sharing = instances.filter((_, position) => outDirs[position] === outDir);
    // No instance takes another's siblings for originals.
    const encodings = withBuiltInEncodings([...new Set([settings, ...instances].flatMap(({ codecs }) => codecs))]);
    const warn = (message: string) => warnings.add(message);
    const build = { ignoredFolders, ...tests, kept, sharesOutDir: sharing.length > 1, warn };
    const planned = await planRun(record.inputs, { ...settings, encodings, ...overrides }, build);
    if (outDir && settings.keepNames) rejectMixedUpload(outDir, sharing, await record.publicDir());
    return planned;
  };

  const hasSeveral = instances.length > 1;
  const notices = new Map<string, string>();
  // If any instance is refused, none has written yet.
  const plans = await mapConcurrently(instances, 1, (each) => plan(each, hasSeveral ? { deletes: false } : {}));
  // A mistyped exclude protects nothing, so the user learns of it before any original is deleted.
  for (const warning of new Set(plans.flatMap(({ patternNotices }) => patternNotices.map(describeNotice))))
    logger.warn(warning);
  for (const planned of plans) {
    const report = await executeOrFail({ ...planned, patternNotices: [] });
    // An output that an earlier instance found out of date may be one that this instance maintains.
    for (const { siblings, removed } of report.files) {
      for (const path of [...siblings.map((sibling) => sibling.path), ...removed]) notices.delete(path);
    }
    for (const notice of report.notices ?? []) notices.set(notice.path, describeNotice(notice));
    logger.info?.(describeSavings(report, planned.settings));
  }
  for (const settings of instances) {
    if (hasSeveral && settings.deletes) await executeOrFail(await plan(settings, { onProgress: undefined }));
  }
  for (const warning of [...notices.values(), ...warnings]) logger.warn(warning);
  warnOfHiddenFiles(logger, record, plans);
}

/** Vite names a chunk after its folder, which may be `.pnpm`. A pattern that names the file shows that the user knows. */
function warnOfHiddenFiles(logger: Logger, { loadedFiles }: BuildRecord, plans: readonly Plan[]): void {
  const hidden = plans
    .flatMap(({ inputFiles }) => inputFiles)
    .filter(({ input, report }) => report.skipped === 'hidden' && loadedFiles.has(join(input.root, report.path)));
  const [first, ...others] = new Set(hidden.map(({ input, report }) => input.prefix + report.path));
  if (first === undefined) return;
  const subject = others.length > 0 ? `${quote(first)} and ${others.length} more` : quote(first);
  logger.warn(
    `Servers hide the bundle file ${subject}, since a name in the path begins with a dot. The app may not start. ` +
      'Rename it with output.chunkFileNames or output.assetFileNames.',
  );
}

/** Under `keepNames`, no name shows a file's coding, so all files that are published together need the same one. */
function rejectMixedUpload(outDir: string, sharing: readonly CompressSettings[], publicDir: string | undefined): void {
  const refusal = (fix: string) => new OptionError('outDir', outDir, `With keepNames, ${fix}`);
  if (new Set(sharing.map(({ keepNames, codecs }) => keepNames && codecs[0]?.name)).size > 1) {
    throw refusal('all its files need one coding. Give each instance its own folder.');
  }
  if (publicDir !== undefined && isInside(publicDir, outDir)) {
    throw refusal("Vite would publish compressed bytes among the project's own files. Name a separate folder.");
  }
}

async function executeOrFail(plan: Plan): Promise<CompressReport> {
  const report = await executePlan(plan);
  const failures = report.files.flatMap(({ path, error }) => (error === undefined ? [] : `${quote(path)}: ${error}`));
  if (failures.length > 0) throw new Error(`serve-precompressed: could not compress ${failures.join('\n')}`);
  return report;
}

function describeNotice({ path, message }: Notice): string {
  return `${quote(path)} ${message}`;
}

function describeSavings({ files, totals }: CompressReport, { previous }: CompressSettings): string {
  const savings = Object.entries(totals.encodings)
    .filter(([, { originalSize }]) => originalSize > 0)
    .map(([coding, { size, originalSize }]) => `, ${coding} saves ${saving(size, originalSize)}`);
  const deltas = previous.length > 0 ? `, deltas: ${files.flatMap((file) => file.deltas).length}` : '';
  return `compressed ${totals.compressed} of ${files.length} files${savings.join('')}${deltas}`;
}
