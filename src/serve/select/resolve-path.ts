import { join, posix } from 'node:path';
import { isNotFound } from '../../common/primitives/errors';
import type { MiddlewareSettings } from '../options/settings';
import type { Target } from '../request/target';
import type { SelectedVariant } from '../store/variants';
import { fallbackPagesFor } from './fallback-pages';
import { isSelected, noSuchFile, type Miss } from './select-variant';

type Select = (path: string) => Promise<SelectedVariant | Miss>;

/** From a URL to a file: the path itself, a folder's index, or the path with an extension added. */
export async function resolvePath({ path, isIndex }: Target, settings: MiddlewareSettings, select: Select) {
  const { cleanUrls, extensions, fallback, indexNames, redirect } = settings;
  const indexPaths = () => indexNames.map((name) => posix.join('/', path, name));
  const selectIndex = () => selectFirst(indexPaths(), select);
  if (isIndex) return selectIndex();
  let result = await select(path);
  // With a fallback, a folder counts as missing unless its slash leads to a page of its own.
  // If `exclude` names only the slash, as /^\/downloads\// does, the page is that of later middleware.
  const isLeftToApp = () => fallback?.exclude?.(`${path}/`) && !fallback.exclude(path);
  if (fallback && !cleanUrls && path !== '' && !isSelected(result) && result.isFolder && !isLeftToApp()) {
    const page = await selectFirst([...indexPaths(), ...(await fallbackPagesFor(`${path}/`, settings))], select);
    const ownPages = [...indexPaths(), ...(fallback.nearest ? fallback.paths.map((name) => path + name) : [])];
    if (!isSelected(page) || !ownPages.includes(page.record.path)) result = noSuchFile(join(settings.root, path));
  }
  if (isSelected(result) || (!result.isFolder && result.error?.code !== 'ENOENT')) return result;

  const isFileName = path !== '' && !path.endsWith('/');
  const names = isFileName ? extensions.map((extension) => `${path}.${extension}`) : [];
  const extended = names.length > 0 ? await selectFirst(names, select) : result;
  // serve-static adds no extension to a name that has one, so it would report the error of the path itself.
  if (!result.isFolder) return isSelected(extended) || !posix.extname(path) ? extended : result;

  // Returning the folder asks for the redirect to its slash. The mount needs one for its page's relative URLs.
  if (redirect && path === '') return result;
  if (!cleanUrls) {
    // `/about` is about.html, unless the redirect to `/about/` leads to a page.
    return isSelected(extended) && !(redirect && isSelected(await selectIndex())) ? extended : result;
  }
  if (isSelected(extended)) return extended;
  const index = await selectIndex();
  return cleanUrls === 'trailing-slash' && redirect && isSelected(index) ? result : index;
}

/** If none is there, the miss that `serve-static` would report: the last, unless an earlier one was a disk error. */
export async function selectFirst(paths: readonly string[], select: Select): Promise<SelectedVariant | Miss> {
  let error: Miss['error'];
  for (const path of paths) {
    const result = await select(path);
    if (isSelected(result)) return result;
    if (!error || isNotFound(error)) error = result.error;
  }
  return { isFolder: false, error };
}
