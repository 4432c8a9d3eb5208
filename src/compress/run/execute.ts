import fs from 'node:fs/promises';
import { join } from 'node:path';
import { groupDeltas } from '../../common/names/derived-names';
import { Cache } from '../codecs/cache';
import { runJobs, withPool } from '../codecs/schedule';
import { explainMissingDelta } from '../deltas/make';
import { mapConcurrently, STAT_CONCURRENCY } from '../files/concurrently';
import { realPathOf } from '../files/file-system';
import { linksIn, readTree, type Tree } from '../files/tree';
import { isTemporary, removeIfAbandoned } from '../files/write';
import { isSelected } from '../inputs/input-files';
import { unreadableFoldersOf, type Input } from '../inputs/inputs';
import { Release } from '../inputs/release';
import { isHidden } from '../inputs/select';
import { findFlattenedInputs } from '../outputs/out-dir';
import type { Run } from '../outputs/run';
import { findUnselectedMismatches } from '../outputs/unselected';
import { emptyReport, summarise, withPrefix } from '../report';
import type { CompressReport, FileReport } from '../types';
import { compressFile } from './compress-file';
import type { Plan } from './plan';

export function executePlan(plan: Plan): Promise<CompressReport> {
  const { settings, inputs, inputFiles } = plan;
  const sizes = inputFiles.filter(isSelected).map(({ report }) => report.size);
  return withPool(settings, sizes, async (pool) => {
    const previous = await Release.openAll(settings, pool);
    const outTree = await openOutDir(plan);
    const cache = new Cache(plan.cacheDir);
    const shared = { ...plan, outTree, pool, cache, previous, linkTargets: await findLinkTargets(inputs) };
    const deltasInOutDir = outTree && (await scanOutputs(outTree));
    const runs = new Map<Input, Run>();
    for (const input of inputs) {
      const { tree, selection } = input;
      const current = previous.length > 0 ? new Release(tree, settings.encodings, pool) : undefined;
      const dictionaries = (await current?.dictionaries()) ?? new Set();
      runs.set(input, {
        ...shared,
        tree,
        selection,
        dictionaries,
        existingDeltas: deltasInOutDir ?? (await scanOutputs(tree)),
      });
    }
    const files = inputFiles.flatMap((file) => {
      const run = runs.get(file.input);
      return run ? { ...file, run, size: file.report.size } : [];
    });

    // By path, since overlapping inputs may report the same unreadable folder.
    const reports = new Map<string, FileReport>();
    const add = ({ prefix }: Input, report: FileReport) =>
      reports.set(prefix + report.path, withPrefix(report, prefix, !outTree));
    await runJobs(files.filter(isSelected), pool, settings, async ({ input, run, report }) =>
      add(input, await compressFile(run, report.path, report.size)),
    );
    await cache.trim();
    const unselected = files.filter((file) => !isSelected(file));
    await mapConcurrently(unselected, STAT_CONCURRENCY, async ({ input, run, report }) =>
      add(input, await explainMissingDelta(run, report)),
    );
    for (const { input, path, error } of inputs.flatMap(unreadableFoldersOf)) {
      if (!isHidden(path)) add(input, { ...emptyReport(path, 0), error });
    }

    const flattened = outTree ? findFlattenedInputs(outTree.root, inputFiles.filter(isSelected)) : [];
    const mismatches = await findUnselectedMismatches(pool, inputFiles, outTree, settings);
    const codings = settings.codecs.map(({ name }) => name);
    return summarise([...reports.values()], codings, [...plan.patternNotices, ...flattened, ...mismatches]);
  });
}

/** Creates the folder, and lists only the subfolders that the inputs map to. */
async function openOutDir({ outRoot, inputs, inputFiles }: Plan): Promise<Tree | undefined> {
  if (outRoot === undefined) return undefined;
  await fs.mkdir(outRoot, { recursive: true });
  const inputRoots = inputs.map(({ root }) => root);
  // A folder may allow writing and not listing.
  const unlisted: Tree = { root: outRoot, files: new Map(), folders: [], unreadableFolders: new Map() };
  return readTree(outRoot, inputRoots, new Set(inputFiles.map(({ report }) => report.path))).catch(() => unlisted);
}

/** Removes the temporary files of killed runs, and groups the deltas by original. */
async function scanOutputs({ root, files }: Tree): Promise<Run['existingDeltas']> {
  const paths = [...files.keys()];
  // A temporary file that cannot be removed is hidden, and harms nothing.
  for (const path of paths.filter(isTemporary)) await removeIfAbandoned(join(root, path)).catch(() => undefined);
  return groupDeltas(paths);
}

async function findLinkTargets(inputs: readonly Input[]): Promise<Set<string>> {
  const links = inputs.flatMap(({ tree }) => linksIn(tree).map((path) => join(tree.root, path)));
  const targets = await mapConcurrently(links, STAT_CONCURRENCY, realPathOf);
  return new Set(targets.map((target) => target.toLowerCase()));
}
