import { join } from 'node:path';
import { groupDeltas } from '../common/names/derived-names';
import { Cache, defaultCacheDir } from './cache';
import { findCandidates, isSelected } from './candidates';
import { findWorker } from './codecs/pool';
import { assertZstd } from './codecs/zstd';
import { compressFile } from './compress-file';
import { explainMissingDelta } from './deltas/make';
import { Release } from './deltas/release';
import { lstatIfExists, realPathOf } from './file-system';
import { findInputs, listInputs, type Input, type InputFolder } from './inputs';
import { findFolder, readOptions, type Settings } from './options';
import { findOutDir, prepareOutDir, removeOldOutputs } from './out-dir';
import { matchesAny } from './patterns';
import { emptyReport, summarise, withPrefix } from './report';
import type { Build, Run } from './run';
import { mapConcurrently, runJobs, STAT_CONCURRENCY, withPool } from './schedule';
import { isHidden } from './select';
import { linksIn } from './tree';
import type { CompressOptions, CompressReport, FileReport, Paths } from './types';
import { isTemporary, removeIfAbandoned } from './write';

/** Compresses a folder, a file, or a list of them. A file that fails is named in the report, and stops no other. */
export async function compress(paths: Paths, options?: CompressOptions): Promise<CompressReport> {
  const settings = readOptions(options);
  return (await compressInputs(await findInputs(paths), settings)).report;
}

/** `byFile` has each file's report under its real path. */
export async function compressInputs(
  folders: readonly InputFolder[],
  settings: Settings,
  build?: Build,
): Promise<{ report: CompressReport; byFile: ReadonlyMap<string, FileReport> }> {
  settings.signal?.throwIfAborted();
  assertCodecsAreInstalled(settings);
  const cacheDir = await findCacheDir(folders, settings);
  const outRoot = await findOutDir(folders, settings);
  const { inputs, notices } = await listInputs(folders, settings, [
    outRoot,
    cacheDir && (await realPathOf(cacheDir)),
    ...(await mapConcurrently(settings.previous, 1, (folder) => findFolder('previous', folder))),
    ...(build?.ignoredFolders ?? []),
  ]);
  const candidates = await findCandidates(inputs, settings);
  const sizes = candidates.filter(isSelected).map(({ report }) => report.size);

  return withPool(settings, sizes, async (pool) => {
    const previous = await Release.openAll(settings, pool);
    const outDir = outRoot === undefined ? undefined : await prepareOutDir(outRoot, inputs, candidates, settings);
    const cache = new Cache(cacheDir);
    const shared = { settings, outDir, build, pool, cache, previous, linkTargets: await findLinkTargets(inputs) };
    const runs = await mapConcurrently(inputs, 1, (input) => startRun(input, shared));
    const files = runs.flatMap((run) =>
      candidates
        .filter(({ input }) => input.tree === run.tree)
        .map((file) => ({ ...file, run, size: file.report.size })),
    );

    const done = await runJobs(files.filter(isSelected), pool, settings, async ({ input, run, report }) => ({
      input,
      report: await compressFile(run, report.path, report.size),
    }));
    await cache.trim();
    const unselected = files.filter((file) => !isSelected(file));
    const skipped = await mapConcurrently(unselected, STAT_CONCURRENCY, async ({ input, run, report }) => ({
      input,
      report: await removeOldOutputs(run, await explainMissingDelta(run, report)),
    }));

    const results = [...done, ...skipped, ...inputs.flatMap(failedFolders)];
    const byFile = new Map(
      results.map(({ input, report }) => [join(input.root, report.path), withPrefix(report, input.prefix, !outDir)]),
    );
    const codings = settings.codecs.map(({ name }) => name);
    return { report: summarise([...byFile.values()], codings, notices), byFile };
  });
}

function assertCodecsAreInstalled({ codecs, previous }: Settings): void {
  if (codecs.some(({ algorithm }) => typeof algorithm === 'string')) findWorker();
  if (codecs.some(({ algorithm }) => algorithm === 'zstdCompress')) assertZstd(false);
  if (previous.length > 0) assertZstd(true);
}

/** The default lies outside every input folder, since it would be published with it. */
async function findCacheDir(folders: readonly InputFolder[], { cacheDir }: Settings): Promise<string | undefined> {
  if (cacheDir !== undefined) return cacheDir || undefined;
  const [outermost] = folders.toSorted((a, b) => a.root.length - b.root.length);
  if (!outermost) return undefined;
  // A single file may lie in the project's own folder.
  const modules = join(outermost.root, 'node_modules');
  return defaultCacheDir(outermost.only && (await lstatIfExists(modules)) ? modules : outermost.root);
}

async function startRun({ tree }: Input, shared: Omit<Run, 'tree' | 'dictionaries' | 'existingDeltas'>): Promise<Run> {
  const { settings, outDir, pool, previous } = shared;
  const { root, paths } = outDir ?? { root: tree.root, paths: [...tree.files.keys()] };
  // One that cannot be removed is hidden, and harms nothing.
  for (const path of paths.filter(isTemporary)) await removeIfAbandoned(join(root, path)).catch(() => undefined);
  const current = previous.length > 0 ? new Release(tree, settings.encodings, pool) : undefined;
  const dictionaries = (await current?.dictionaries()) ?? new Set();
  return { ...shared, tree, dictionaries, existingDeltas: groupDeltas(paths) };
}

function failedFolders(input: Input): { input: Input; report: FileReport }[] {
  return [...input.tree.unreadableFolders]
    .filter(([path]) => !isHidden(path) && !matchesAny(input.selection.exclude, path))
    .map(([path, { message }]) => ({ input, report: { ...emptyReport(path, 0), error: message } }));
}

async function findLinkTargets(inputs: readonly Input[]): Promise<Set<string>> {
  const links = inputs.flatMap(({ tree }) => linksIn(tree).map((path) => join(tree.root, path)));
  const targets = await mapConcurrently(links, STAT_CONCURRENCY, realPathOf);
  return new Set(targets.map((target) => target.toLowerCase()));
}
