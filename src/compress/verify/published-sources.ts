import { reasonToLeaveUncompressed } from '../../common/names/file-types';
import type { CompressSettings } from '../inputs/options';
import { reasonToSkip } from '../inputs/select';
import type { Notice, Problem } from '../types';
import type { Output } from './outputs';

/**
 * Finds the siblings that publish source code. A sibling of a deleted source map is a problem, since the map was probably
 * deleted to keep it private. It is only a notice if the build deletes all of its originals.
 */
export function findPublishedSources(
  siblings: readonly Output[],
  settings: CompressSettings,
): { problems: Problem[]; notices: Notice[] } {
  const deleted = new Set(
    siblings.flatMap(({ input, original, hasOriginal }) => (hasOriginal ? [] : input.prefix + original)),
  );
  const problems: Problem[] = [];
  const notices: Notice[] = [];
  for (const { reportPath: path, original, hasOriginal, input } of siblings) {
    const skipReason = reasonToSkip(input.selection, original);
    if (skipReason === 'server-script') notices.push({ path, message: 'publishes a server-side script' });
    if (hasOriginal || skipReason === 'excluded' || reasonToLeaveUncompressed(original) !== 'source-map') continue;
    const isScriptDeletedToo = deleted.has(input.prefix + original.replace(/\.map$/i, ''));
    if (isScriptDeletedToo || settings.shouldDelete(original))
      notices.push({ path, message: 'publishes a source map' });
    else
      problems.push({ path, kind: 'stale', message: 'still publishes a source map that was deleted. Delete it too' });
  }
  return { problems, notices };
}
