import { join } from 'node:path';
import { OpenFile } from '../../common/files/bytes';
import { checkSibling } from '../codecs/check';
import type { Pool } from '../codecs/pool';
import { mapConcurrently, STAT_CONCURRENCY } from '../files/concurrently';
import { hasSameTime } from '../files/file-system';
import type { Tree } from '../files/tree';
import { isSelected, type InputFile } from '../inputs/input-files';
import { outputEncodingsOf, outputPathOf, type CompressSettings } from '../inputs/options';
import { byPath } from '../report';
import type { Notice } from '../types';

const MESSAGE = 'does not match its original, which is not selected, so it stays as it is';

/** A run never changes the outputs of the files that it did not select. This names those that are out of date. */
export async function findUnselectedMismatches(
  pool: Pool,
  inputFiles: readonly InputFile[],
  outTree: Tree | undefined,
  settings: CompressSettings,
): Promise<Notice[]> {
  // In an output folder, the same path may belong to a selected file of another input.
  const taken = new Set(outTree && inputFiles.filter(isSelected).map(({ report }) => report.path));
  const unselected = inputFiles.filter(({ report }) => report.skipped && !taken.has(report.path));
  const encodings = outputEncodingsOf(settings);
  const notices: Notice[] = [];
  await mapConcurrently(unselected, STAT_CONCURRENCY, async ({ input, report }) => {
    settings.signal?.throwIfAborted();
    const { root, files } = outTree ?? input.tree;
    for (const encoding of encodings) {
      const path = outputPathOf(report.path, encoding, settings);
      if (files.has(path) && (await differs(pool, encoding.name, join(root, path), join(input.root, report.path)))) {
        notices.push({ path: outTree ? path : input.prefix + path, message: MESSAGE });
      }
    }
  });
  return notices.sort(byPath);
}

/** False if either file cannot be read, since the run does not need them. */
function differs(pool: Pool, coding: string, outputFile: string, originalFile: string): Promise<boolean> {
  return OpenFile.with(outputFile, undefined, (output) =>
    OpenFile.with(originalFile, undefined, async (original) => {
      // An output that was given its original's time after the original last changed needs no decoding.
      if (hasSameTime(output.stats, original.stats) && output.stats.ctimeMs > original.stats.ctimeMs) return false;
      const result = await checkSibling(pool, coding, output, original);
      return result === 'stale' || result === 'damaged';
    }),
  ).catch(() => false);
}
