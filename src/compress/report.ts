import type { CompressReport, EncodingTotals, FileReport, Notice, OutputReport, SiblingReport } from './types';

export function isOnDisk({ status }: OutputReport): boolean {
  return status === 'written' || status === 'unchanged';
}

export function byPath(a: { readonly path: string }, b: { readonly path: string }): number {
  return a.path < b.path ? -1 : Number(a.path > b.path);
}

export function emptyReport(path: string, size: number): FileReport {
  return { path, size, siblings: [], deltas: [], removed: [], deleted: false };
}

/** In an output folder, the paths of outputs get no prefix. */
export function withPrefix(file: FileReport, prefix: string, hasOutputsBeside: boolean): FileReport {
  if (!prefix) return file;
  const pathOf = (path: string) => (hasOutputsBeside ? prefix + path : path);
  const prefixed = <Output extends OutputReport>(output: Output) => ({ ...output, path: pathOf(output.path) });
  return {
    ...file,
    path: prefix + file.path,
    siblings: file.siblings.map(prefixed),
    deltas: file.deltas.map(prefixed),
    removed: file.removed.map(pathOf),
    ...(file.standsInFor && { standsInFor: file.standsInFor.map(pathOf) }),
  };
}

export function summarise(
  files: readonly FileReport[],
  codings: readonly string[],
  notices: readonly Notice[],
): CompressReport {
  const outputs = files.flatMap(({ siblings, deltas }) => [...siblings, ...deltas]);
  return {
    files: files.toSorted(byPath),
    totals: {
      encodings: Object.fromEntries(codings.map((coding) => [coding, totalOf(files, coding)])),
      skipped: Object.fromEntries(countEach(files.flatMap(({ skipped }) => skipped ?? []))),
      compressed: files.filter(({ siblings }) => siblings.some(isOnDisk)).length,
      failed: files.filter(({ error }) => error !== undefined).length,
      deleted: files.filter(({ deleted }) => deleted).length,
      written: outputs.filter(({ status }) => status === 'written').length,
      unchanged: outputs.filter(({ status }) => status === 'unchanged').length,
      removed: files.flatMap(({ removed }) => removed).length,
    },
    ...(notices.length > 0 && { notices }),
  };
}

export function siblingIn({ siblings }: FileReport, coding: string): SiblingReport | undefined {
  return siblings.find((sibling) => sibling.encoding === coding && isOnDisk(sibling));
}

/** In the order of first appearance. */
export function countEach(values: readonly string[]): Map<string, number> {
  const counts = new Map<string, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

export function saving(size: number, before: number): string {
  return before > 0 ? `${Math.floor((1 - size / before) * 100)}%` : '-';
}

function totalOf(files: readonly FileReport[], coding: string): EncodingTotals {
  const total = { files: 0, originalSize: 0, size: 0 };
  for (const file of files) {
    const sibling = siblingIn(file, coding);
    if (!sibling) continue;
    total.files++;
    total.originalSize += file.size;
    total.size += sibling.size ?? 0;
  }
  return total;
}
