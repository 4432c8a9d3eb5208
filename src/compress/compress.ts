import fs from 'node:fs/promises';
import { join } from 'node:path';
import { groupDeltas, parseDeltaName } from '../common/deltas';
import { isNotFound, toError } from '../common/errors';
import { Cache, defaultCacheDir } from './cache';
import { findWorker } from './codecs/pool';
import { compressFile } from './compress-file';
import { realPathOf } from './file-system';
import { findFolder, readOptions, readPath, type Settings } from './options';
import { explainMissingDelta } from './deltas/make';
import { Release } from './deltas/release';
import { emptyReport, summarise } from './report';
import { mapConcurrently, runJobs, STAT_CONCURRENCY, withPool } from './schedule';
import { isHidden, matchesAny, reasonToSkip } from './select';
import { linksIn, parseSiblingPath, readTree, type Tree } from './tree';
import type { CompressOptions, CompressReport, FileReport } from './types';
import { isTemporary, removeIfAbandoned } from './write';
import { assertZstd } from './codecs/zstd';

/** Writes compressed siblings for the files in `dir`. A file that fails is named in the report, and stops no other. */
export async function compress(dir: string | URL, options?: CompressOptions): Promise<CompressReport> {
  return compressFolder(readPath('dir', dir), readOptions(options));
}

function assertCodecsAreInstalled({ codecs, previous }: Settings): void {
  if (codecs.some(({ algorithm }) => typeof algorithm === 'string')) findWorker();
  if (codecs.some(({ algorithm }) => algorithm === 'zstdCompress')) assertZstd(false);
  if (previous.length > 0) assertZstd(true);
}

export async function compressFolder(dir: string, settings: Settings): Promise<CompressReport> {
  const root = await findFolder('dir', dir);
  assertCodecsAreInstalled(settings);
  const cacheDir = settings.cacheDir === false ? undefined : (settings.cacheDir ?? (await defaultCacheDir(root)));

  return withPool(settings, async (pool) => {
    const previous = await Release.openAll(settings, pool);
    const realCacheDir = cacheDir && (await realPathOf(cacheDir));
    const tree = await readTree(root, [realCacheDir, ...previous.map((release) => release.tree.root)]);
    const paths = [...tree.files.keys()];
    // One that cannot be removed is hidden, and harms nothing.
    for (const path of paths.filter(isTemporary)) await removeIfAbandoned(join(root, path)).catch(() => undefined);

    const originals = paths.filter((path) => !isOutput(path, tree, settings));
    const candidates = await mapConcurrently(originals, STAT_CONCURRENCY, (path) =>
      statAndSelect(path, tree, settings),
    );
    const isSelected = ({ skipped, error }: FileReport) => !skipped && error === undefined;

    const cache = new Cache(cacheDir);
    const linkTargets = await findLinkTargets(tree);
    const current = previous.length > 0 ? new Release(tree, settings.encodings, pool) : undefined;
    const dictionaries = (await current?.dictionaries()) ?? new Set();
    const run = {
      settings,
      tree,
      pool,
      cache,
      previous,
      dictionaries,
      linkTargets,
      existingDeltas: groupDeltas(paths),
    };
    const done = await runJobs(candidates.filter(isSelected), settings, ({ path, size }) =>
      compressFile(run, path, size),
    );
    await cache.trim();

    const unselected = candidates.filter((file) => !isSelected(file));
    const left = await mapConcurrently(unselected, STAT_CONCURRENCY, (file) => explainMissingDelta(run, file));
    const files = [...done, ...left, ...failedFolders(tree, settings)];
    const codings = settings.codecs.map(({ name }) => name);
    return summarise(files, codings);
  });
}

/** Such files get no line of their own in the report. */
function isOutput(path: string, { files }: Tree, { encodings }: Settings): boolean {
  const sibling = parseSiblingPath(path, encodings);
  return (
    isTemporary(path) || parseDeltaName(path) !== undefined || (sibling !== undefined && files.has(sibling.original))
  );
}

/** The file's size, and any reason to leave it alone that shows without reading it. */
async function statAndSelect(path: string, { root, files }: Tree, settings: Settings): Promise<FileReport> {
  const isLone = parseSiblingPath(path, settings.encodings) !== undefined;
  const skipped =
    reasonToSkip(settings, path) ?? (isLone ? 'already-compressed' : files.get(path) === 'link' ? 'link' : undefined);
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

function failedFolders({ unreadableFolders }: Tree, { exclude }: Settings): FileReport[] {
  return [...unreadableFolders]
    .filter(([path]) => !isHidden(path) && !matchesAny(exclude, path))
    .map(([path, { message }]) => ({ ...emptyReport(path, 0), error: message }));
}

async function findLinkTargets(tree: Tree): Promise<Set<string>> {
  const links = linksIn(tree).map((path) => join(tree.root, path));
  const targets = await mapConcurrently(links, STAT_CONCURRENCY, realPathOf);
  return new Set(targets.map((target) => target.toLowerCase()));
}
