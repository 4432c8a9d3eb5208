import { join } from 'node:path';
import type { Encoding } from '../common/names/encodings';
import { FileChangedError, toError } from '../common/primitives/errors';
import { checkSibling } from './check';
import { removeStaleDeltas } from './deltas/check';
import { makeDeltas } from './deltas/make';
import { flush, lstatIfExists } from './file-system';
import { findForeignSiblings } from './foreign-siblings';
import { outputPathOf } from './options';
import { Original } from './original';
import { hasSameReaders } from './ownership';
import { emptyReport } from './report';
import type { Run } from './run';
import { settleAll } from './schedule';
import { findOnlyCopies, isOnDisk, makeSibling, removeStaleSiblings } from './siblings';
import type { FileReport, SiblingReport, SkipReason } from './types';

const ATTEMPTS = 4;

/** Compresses one file. A failure goes into its report, so that the other files are still done. */
export async function compressFile(run: Run, path: string, size: number): Promise<FileReport> {
  const { root } = run.tree;
  for (let attempt = 1; ; attempt++) {
    const made: SiblingReport[] = [];
    try {
      return await Original.with(run, path, (original) => updateOutputs(run, original, made));
    } catch (thrown) {
      run.settings.signal?.throwIfAborted();
      const error = toError(thrown);
      const hasChanged = error instanceof FileChangedError || error.code === 'ENOENT';
      const isGone = hasChanged && !(await lstatIfExists(join(root, path)));
      if (isGone) return { ...emptyReport(path, size), skipped: 'vanished' };
      if (hasChanged && attempt < ATTEMPTS) continue;

      // What could not be replaced must not stay in place of the new content.
      const removed = await Original.with(run, path, async (original): Promise<string[]> =>
        (await findOnlyCopies(run, original)).length > 0
          ? []
          : removeStaleSiblings(run, original, await writableEncodings(run, original)),
      ).catch((): string[] => []);
      const siblings = made.filter((sibling) => !removed.includes(sibling.path));
      return { ...emptyReport(path, size), siblings, removed, error: error.message };
    }
  }
}

/** The encodings whose files may be replaced or removed. */
async function writableEncodings(run: Run, original: Original): Promise<Encoding[]> {
  const foreign = await findForeignSiblings(run, original);
  return run.settings.encodings.filter((encoding) => !foreign.includes(encoding));
}

/** Adds each sibling to `made` at once, so that the report of a failure has it too. */
async function updateOutputs(run: Run, original: Original, made: SiblingReport[]): Promise<FileReport> {
  const { codecs, threshold } = run.settings;
  const { path, stats } = original;
  const standsInFor = await findOnlyCopies(run, original);
  if (standsInFor.length > 0) return { ...emptyReport(path, 0), skipped: 'already-compressed', standsInFor };

  // First, while the old siblings can still show that the file has changed.
  const staleDeltas = await removeStaleDeltas(run, original);

  const encodings = await writableEncodings(run, original);
  const siblings = await settleAll(
    codecs
      .filter((codec) => stats.size >= threshold && encodings.includes(codec))
      .map(async (codec) => {
        const sibling = await makeSibling(run, original, codec);
        if (isOnDisk(sibling)) made.push(sibling);
        return sibling;
      }),
  );
  const others = encodings.filter((encoding) =>
    made.every((sibling) => sibling.path !== outputPathOf(path, encoding, run.settings)),
  );
  const removed = [
    ...staleDeltas,
    ...(await removeUnqualifiedOutputs(run, original, others)),
    ...(await removeStaleSiblings(run, original, others)),
  ];
  const deltas = await makeDeltas(run, original, made);
  const report = { ...emptyReport(path, stats.size), siblings, ...deltas, removed, ...skipReasonOf(siblings) };

  const isDeletionWanted = made.length > 0 && (await shouldDelete(run, original));
  const keptBecause = isDeletionWanted ? await reasonToKeep(run, original, siblings) : undefined;
  const deleted = isDeletionWanted && !keptBecause;
  await (deleted ? original.delete() : original.assertUnchanged());
  return { ...report, deleted, ...(keptBecause && { keptBecause }) };
}

/** An output folder holds only what qualifies, so a file's older output in a coding of this run goes even if valid. */
async function removeUnqualifiedOutputs(
  { build, outDir, settings }: Run,
  original: Original,
  unused: readonly Encoding[],
): Promise<string[]> {
  const removed: string[] = [];
  for (const codec of settings.codecs.filter((each) => outDir && unused.includes(each))) {
    const path = outputPathOf(original.path, codec, settings);
    if (build?.keeps(join(original.outputRoot, path))) continue;
    if (await original.removeIf(path, () => Promise.resolve(true))) removed.push(path);
  }
  return removed;
}

async function shouldDelete({ settings, build, tree }: Run, { path, stats }: Original): Promise<boolean> {
  if (!settings.deletes) return false;
  const file = join(tree.root, path);
  return (!build || (!build.keeps(file) && (await build.wrote(file, stats)))) && settings.shouldDelete(path);
}

function skipReasonOf(siblings: readonly SiblingReport[]): { skipped?: SkipReason } {
  if (siblings.length === 0) return { skipped: 'below-threshold' };
  if (siblings.some(isOnDisk)) return {};
  return { skipped: siblings.every(({ status }) => status === 'too-large') ? 'too-large' : 'above-min-ratio' };
}

/** Reads each sibling back from the disk before the original may be deleted. */
async function reasonToKeep(
  { pool, tree, linkTargets }: Run,
  original: Original,
  siblings: readonly SiblingReport[],
): Promise<FileReport['keptBecause']> {
  if (!siblings.every(isOnDisk)) return 'missing-sibling';
  if (linkTargets.has(join(tree.root, original.path).toLowerCase())) return 'link-target';
  for (const { path, encoding } of siblings) {
    const result = await original.withOutput(path, async (sibling) => {
      if (!hasSameReaders(original.stats, sibling.stats)) return 'unreadable';
      // Else a power cut could keep the deletion and lose the sibling.
      await flush(join(original.outputRoot, path));
      return (await checkSibling(pool, encoding, sibling, original.bytes)) ?? 'valid';
    });
    if (result === 'unreadable') return 'unreadable-sibling';
    if (result === 'unchecked') return 'unchecked-sibling';
    if (result !== 'valid') return 'missing-sibling';
  }
  return undefined;
}
