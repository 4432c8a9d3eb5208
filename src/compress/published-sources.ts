import { reasonToLeaveUncompressed } from '../common/names/file-types';
import type { Settings } from './options';
import { reasonToSkip, type Selection } from './select';
import type { Notice, Problem } from './types';

interface Sibling {
  /** As a report gives it. */
  readonly reportPath: string;
  readonly original: string;
  readonly hasOriginal: boolean;
  readonly input: { readonly selection: Selection; readonly prefix: string };
}

/**
 * Names each sibling that publishes source code. That of a deleted source map is a problem if someone deleted the map to
 * keep it private, and only worth a notice if the build deletes its originals anyway.
 */
export function findPublishedSources(
  siblings: readonly Sibling[],
  settings: Settings,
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
