import type { Settings } from './options';
import { isExcluded } from './select';
import type { Notice, Problem } from './types';

const SOURCE_MAP = /\.map$/i;

/**
 * Names each sibling that publishes a source map which is itself gone. That is a problem if someone deleted the map to
 * keep it private, and only worth a notice if the build deletes its originals anyway.
 */
export function findLoneSourceMaps(
  loneSiblings: readonly { readonly path: string; readonly original: string }[],
  settings: Settings,
): { problems: Problem[]; notices: Notice[] } {
  const deleted = new Set(loneSiblings.map(({ original }) => original));
  const problems: Problem[] = [];
  const notices: Notice[] = [];
  for (const { path, original } of loneSiblings) {
    if (!SOURCE_MAP.test(original) || isExcluded(settings, original)) continue;
    const isScriptDeletedToo = deleted.has(original.replace(SOURCE_MAP, ''));
    if (isScriptDeletedToo || settings.shouldDelete(original))
      notices.push({ path, message: 'publishes a source map' });
    else
      problems.push({ path, kind: 'stale', message: 'still publishes a source map that was deleted. Delete it too' });
  }
  return { problems, notices };
}
