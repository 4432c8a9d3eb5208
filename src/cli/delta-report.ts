import { basename } from 'node:path';
import { saving } from '../compress/report';
import { isOnDisk } from '../compress/siblings';
import type { FileReport } from '../compress/types';
import { formatSize, table } from './terminal';

const NO_DELTAS =
  'No deltas. One needs a changed original with a hashed name, and its like at the same place in --previous.';

export function describeDeltas(files: readonly FileReport[]): string[] {
  const rows = files.flatMap(({ path, size, siblings, deltas }) => {
    const best = Math.min(size, ...siblings.filter(isOnDisk).map((sibling) => sibling.size ?? size));
    return deltas.map((delta) => {
      const old = basename(delta.dictionary);
      return [path, old, formatSize(best), formatSize(delta.size), saving(delta.size, best)];
    });
  });
  return rows.length > 0 ? table([['File', 'Against', 'Best sibling', 'Delta', 'Saved'], ...rows]) : [NO_DELTAS];
}
