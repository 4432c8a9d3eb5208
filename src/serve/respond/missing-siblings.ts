// A second build deletes the siblings of the first. The site still works, so nothing else shows that it is uncompressed.
import { extname } from 'node:path';
import mime from 'mime-types';
import { isPageResource, reasonToLeaveUncompressed } from '../../common/names/file-types';
import { quote } from '../../common/primitives/quote';
import type { MiddlewareSettings } from '../options/settings';
import type { SiblingIndex } from '../store/sibling-index';
import type { SelectedVariant } from '../store/variants';

/** A build of smaller files alone may rightly have no sibling. */
const LARGEST_UNREPORTED_FILE = 10 * 1024;

export function warnIfNeverCompressed(
  selected: SelectedVariant,
  index: SiblingIndex,
  settings: MiddlewareSettings,
): void {
  const { root, expectsSiblings, warn } = settings;
  if (!index.isEmpty || !expectsSiblings) return;
  const { record, version } = selected;
  // The index says nothing of a previous release.
  if (record.root !== root || version.stats.size <= LARGEST_UNREPORTED_FILE || !isCompressible(record.path)) return;
  const message =
    `The build has not been compressed, so ${quote(record.file)} is sent uncompressed. ` +
    `After each build, run: npx serve-precompressed compress ${quote(root)}. Then restart, or call refresh().`;
  warn('NOT_COMPRESSED', root, message, 'any file');
}

/** Whether the command would give a file of this name a sibling, unless its content is unusual. */
function isCompressible(path: string): boolean {
  if (path.includes('/.') || reasonToLeaveUncompressed(path)) return false;
  const type = mime.lookup(extname(path));
  return isPageResource(path) || (type !== false && type.startsWith('text/'));
}
