import { basename } from 'node:path';
import { isOnDisk, saving } from '../compress/report';
import type { FileReport, NoDeltaReason, SkipReason } from '../compress/types';
import { count, formatSize, printable, table } from './terminal';

const REASONS: Readonly<Record<NoDeltaReason, string>> = {
  'empty-release': 'the earlier release is empty',
  'no-hash': 'its name has no content hash',
  'no-old-file': 'the earlier release has no file of this name, less the hash, in this folder',
  'unusable-old-file': 'the old file is damaged, above 64 MiB, or of no use as a dictionary',
  'other-dictionary': 'browsers keep only the largest file of its name pattern, which is another one',
  'not-smaller': 'a delta would save nothing',
  'no-original': 'its original was deleted before this run',
  'name-too-long': "the delta's name would be too long for the file system",
  'too-large': 'it is above 64 MiB',
  skipped: 'it was skipped',
};

export function describeDeltas(files: readonly FileReport[]): string[] {
  const rows = files.flatMap(({ path, size, siblings, deltas }) => {
    const best = Math.min(size, ...siblings.filter(isOnDisk).map((sibling) => sibling.size ?? size));
    return deltas.map((delta) => {
      const names = `${path}, against ${basename(delta.dictionary)}`;
      return [formatSize(best), formatSize(delta.size), saving(delta.size, best), names];
    });
  });
  return rows.length > 0 ? table([['Best sibling', 'Delta', 'Saved', 'File'], ...rows]) : ['No deltas.'];
}

export function describeMissingDeltas(
  files: readonly FileReport[],
  skipReasons: Readonly<Record<SkipReason, string>>,
): string[] {
  const missing = files.filter(({ noDeltaBecause }) => noDeltaBecause);
  if (missing.length === 0) return [];
  // A first release, in which every file is new.
  if (missing.every(({ noDeltaBecause }) => noDeltaBecause === 'empty-release')) {
    return [`No file can have one: ${REASONS['empty-release']}.`];
  }
  const lines = missing.map(({ path, noDeltaBecause = 'skipped', skipped }) => {
    const detail = noDeltaBecause === 'skipped' && skipped ? ` (${skipReasons[skipped]})` : '';
    return printable(`  ${path}: ${REASONS[noDeltaBecause]}${detail}`);
  });
  return [`No delta for ${count(missing.length, 'changed file')}:`, ...lines];
}
