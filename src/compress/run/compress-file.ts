import { join } from 'node:path';
import { FileChangedError, toError } from '../../common/primitives/errors';
import { checkSibling } from '../codecs/check';
import { removeStaleDeltas } from '../deltas/check';
import { makeDeltas } from '../deltas/make';
import { settleAll } from '../files/concurrently';
import { flush, lstatIfExists } from '../files/file-system';
import { hasSameReaders } from '../files/ownership';
import { outputPathOf } from '../inputs/options';
import { isDeletable } from '../inputs/select';
import { Original } from '../outputs/original';
import { findReplaceable } from '../outputs/protection';
import type { Run } from '../outputs/run';
import { makeSibling, removeStaleSiblings } from '../outputs/siblings';
import { emptyReport, isOnDisk } from '../report';
import type { FileReport, SiblingReport, SkipReason } from '../types';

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

      // An output that could not be replaced would be served in place of the new content.
      const removed = await Original.with(run, path, async (original) =>
        removeStaleSiblings(run, original, (await findReplaceable(run, original)).encodings),
      ).catch((): string[] => []);
      const siblings = made.filter((sibling) => !removed.includes(sibling.path));
      return { ...emptyReport(path, size), siblings, removed, error: error.message };
    }
  }
}

/** Adds each sibling to `made` at once, so that the report of a failure has it too. */
async function updateOutputs(run: Run, original: Original, made: SiblingReport[]): Promise<FileReport> {
  const { codecs, threshold } = run.settings;
  const { path, stats } = original;
  const { encodings, onlyCopies: standsInFor } = await findReplaceable(run, original);
  if (standsInFor.length > 0) return { ...emptyReport(path, 0), skipped: 'already-compressed', standsInFor };

  // First, while the old siblings can still show that the file has changed.
  const staleDeltas = await removeStaleDeltas(run, original);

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
  // An output folder holds only the files that qualify, unless another instance of the plugin may have written one.
  const unqualified = run.outTree && !run.build?.sharesOutDir ? codecs : [];
  const removed = [...staleDeltas, ...(await removeStaleSiblings(run, original, others, unqualified))];
  const deltas = await makeDeltas(run, original, made);
  const report = {
    ...emptyReport(path, stats.size),
    siblings,
    ...deltas,
    removed,
    ...skipReasonAfterEncoding(siblings),
  };

  const isDeletionWanted = made.length > 0 && (await shouldDelete(run, original));
  const keptBecause = isDeletionWanted ? await reasonToKeep(run, original, siblings) : undefined;
  // A client that accepts only a missing coding needs the original, so no other instance may delete it either.
  const lacksSibling = stats.size < threshold || !siblings.every(isOnDisk);
  if (lacksSibling) run.build?.kept.add(join(run.tree.root, path));
  const deleted = isDeletionWanted && !keptBecause;
  await (deleted ? original.delete() : original.assertUnchanged());
  return { ...report, deleted, ...(keptBecause && { keptBecause }) };
}

async function shouldDelete({ settings, build, tree, selection }: Run, original: Original): Promise<boolean> {
  if (!settings.deletes || !isDeletable(selection, original.path)) return false;
  const file = join(tree.root, original.path);
  if (build && (build.kept.has(file) || !(await build.wrote(file, original)))) return false;
  return settings.shouldDelete(original.path);
}

function skipReasonAfterEncoding(siblings: readonly SiblingReport[]): { skipped?: SkipReason } {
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
      // Otherwise a power cut could keep the deletion and lose the sibling.
      await flush(join(original.outputRoot, path));
      return (await checkSibling(pool, encoding, sibling, original.bytes)) ?? 'valid';
    });
    if (result === 'unreadable') return 'unreadable-sibling';
    if (result === 'unchecked') return 'unchecked-sibling';
    if (result !== 'valid') return 'missing-sibling';
  }
  return undefined;
}
