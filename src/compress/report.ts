import { isOnDisk } from './siblings';
import { byPath } from './tree';
import type { CompressReport, EncodingTotals, FileReport, SkipReason } from './types';

export function emptyReport(path: string, size: number): FileReport {
  return { path, size, siblings: [], deltas: [], removed: [], deleted: false };
}

export function summarise(files: readonly FileReport[], codings: readonly string[]): CompressReport {
  const skipped: Partial<Record<SkipReason, number>> = {};
  for (const { skipped: reason } of files) if (reason) skipped[reason] = (skipped[reason] ?? 0) + 1;
  const outputs = files.flatMap(({ siblings, deltas }) => [...siblings, ...deltas]);
  return {
    files: files.toSorted(byPath),
    totals: {
      encodings: Object.fromEntries(codings.map((coding) => [coding, totalOf(files, coding)])),
      skipped,
      compressed: files.filter(({ siblings }) => siblings.some(isOnDisk)).length,
      failed: files.filter(({ error }) => error !== undefined).length,
      deleted: files.filter(({ deleted }) => deleted).length,
      written: outputs.filter(({ status }) => status === 'written').length,
      unchanged: outputs.filter(({ status }) => status === 'unchanged').length,
      removed: files.flatMap(({ removed }) => removed).length,
    },
  };
}

function totalOf(files: readonly FileReport[], coding: string): EncodingTotals {
  const total = { files: 0, originalSize: 0, size: 0 };
  for (const file of files) {
    const sibling = file.siblings.find((made) => made.encoding === coding && isOnDisk(made));
    if (!sibling) continue;
    total.files++;
    total.originalSize += file.size;
    total.size += sibling.size ?? 0;
  }
  return total;
}
