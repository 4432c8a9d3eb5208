import { join } from 'node:path';
import { FileChangedError, toError } from '../common/errors';
import { checkSibling } from './check';
import { removeStaleDeltas } from './deltas/check';
import { makeDeltas } from './deltas/make';
import { flush, lstatIfExists } from './file-system';
import { Original } from './original';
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
      return await Original.with(root, path, (original) => updateOutputs(run, original, made));
    } catch (thrown) {
      run.settings.signal?.throwIfAborted();
      const error = toError(thrown);
      const hasChanged = error instanceof FileChangedError || error.code === 'ENOENT';
      const isGone = hasChanged && !(await lstatIfExists(join(root, path)));
      if (isGone) return { ...emptyReport(path, size), skipped: 'vanished' };
      if (hasChanged && attempt < ATTEMPTS) continue;

      // What could not be replaced must not stay in place of the new content.
      const removed = await Original.with(root, path, async (original): Promise<string[]> =>
        (await findOnlyCopies(run, original)).length > 0
          ? []
          : removeStaleSiblings(run, original, run.settings.encodings),
      ).catch((): string[] => []);
      const siblings = made.filter((sibling) => !removed.includes(sibling.path));
      return { ...emptyReport(path, size), siblings, removed, error: error.message };
    }
  }
}

/** Adds each sibling to `made` at once, so that the report of a failure has it too. */
async function updateOutputs(run: Run, original: Original, made: SiblingReport[]): Promise<FileReport> {
  const { codecs, encodings, threshold, shouldDelete } = run.settings;
  const { path, stats } = original;
  const standsInFor = await findOnlyCopies(run, original);
  if (standsInFor.length > 0) return { ...emptyReport(path, 0), skipped: 'already-compressed', standsInFor };

  // First, while the old siblings can still show that the file has changed.
  const staleDeltas = await removeStaleDeltas(run, original);

  const siblings = await settleAll(
    (stats.size >= threshold ? codecs : []).map(async (codec) => {
      const sibling = await makeSibling(run, original, codec);
      if (isOnDisk(sibling)) made.push(sibling);
      return sibling;
    }),
  );
  const others = encodings.filter(({ extension }) => made.every((sibling) => sibling.path !== path + extension));
  const removed = [...staleDeltas, ...(await removeStaleSiblings(run, original, others))];
  const deltas = await makeDeltas(run, original, made);
  const report = { ...emptyReport(path, stats.size), siblings, ...deltas, removed, ...skipReasonOf(siblings) };

  const isDeletionWanted = made.length > 0 && shouldDelete(path);
  const keptBecause = isDeletionWanted ? await reasonToKeep(run, original, siblings) : undefined;
  const deleted = isDeletionWanted && !keptBecause;
  await (deleted ? original.delete() : original.assertUnchanged());
  return { ...report, deleted, ...(keptBecause && { keptBecause }) };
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
      // Else a power cut could keep the deletion and lose the sibling.
      await flush(join(tree.root, path));
      return (await checkSibling(pool, encoding, sibling, original.bytes)) ?? 'valid';
    });
    if (result === 'unchecked') return 'unchecked-sibling';
    if (result !== 'valid') return 'missing-sibling';
  }
  return undefined;
}
