// From a URL's path to a file: the path itself, a folder's index, or the path with an extension added.
import { join, posix } from 'node:path';
import { isNotFound } from '../../common/primitives/errors';
import type { MiddlewareSettings } from '../options/settings';
import type { Target } from '../request/target';
import type { SelectedVariant } from '../store/variants';
import { fallbackPagesFor } from './fallback-pages';
import { noSuchFile, type Miss } from './select-variant';

/** The path is a folder, and the client should ask again with a slash. */
export interface Redirect {
  readonly kind: 'redirect';
}

export type Resolution = SelectedVariant | Redirect | Miss;

type Select = (path: string) => Promise<SelectedVariant | Miss>;

export const REDIRECT: Redirect = { kind: 'redirect' };
/** What a folder is under `redirect: false`. */
const FOLDER_WITHOUT_PAGE: Miss = { kind: 'miss', isFolder: true, error: undefined };

export async function resolvePath(target: Target, settings: MiddlewareSettings, select: Select): Promise<Resolution> {
  const { path } = target;
  if (target.isIndex) return selectFirst(indexPathsOf(path, settings), select);

  const exact = await select(path);
  if (exact.kind === 'file') return exact;
  if (!exact.isFolder) return resolveFile(path, exact, settings, select);

  const isClientRoute = await isFolderLeftToFallback(path, settings, select);
  if (isClientRoute) return resolveFile(path, noSuchFile(join(settings.root, path)), settings, select);
  return resolveFolder(path, settings, select);
}

/** For a path that names nothing on disk: `/about` may still be `about.html`. */
async function resolveFile(path: string, miss: Miss, settings: MiddlewareSettings, select: Select) {
  if (miss.error?.code !== 'ENOENT') return miss;
  const extendedPaths = extendedPathsOf(path, settings);
  if (extendedPaths.length === 0) return miss;

  const extended = await selectFirst(extendedPaths, select);
  if (extended.kind === 'file') return extended;
  // serve-static adds no extension to a name that has one, so it would report the error of the path itself.
  return posix.extname(path) ? miss : extended;
}

/** For a folder's path without its slash. `/about` may be `about.html`, `about/index.html`, or a redirect. */
async function resolveFolder(path: string, settings: MiddlewareSettings, select: Select): Promise<Resolution> {
  const { cleanUrls, redirect } = settings;
  // The mount needs its slash for its page's relative URLs.
  if (redirect && path === '') return REDIRECT;
  const selectIndex = () => selectFirst(indexPathsOf(path, settings), select);
  const pageBeside = await selectFirst(extendedPathsOf(path, settings), select);

  if (cleanUrls) {
    if (pageBeside.kind === 'file') return pageBeside;
    const index = await selectIndex();
    const needsSlash = cleanUrls === 'trailing-slash' && redirect && index.kind === 'file';
    return needsSlash ? REDIRECT : index;
  }

  if (pageBeside.kind === 'miss') return redirect ? REDIRECT : FOLDER_WITHOUT_PAGE;
  if (!redirect) return pageBeside;
  // `/about` is about.html, unless the redirect to `/about/` leads to a page.
  const index = await selectIndex();
  return index.kind === 'file' ? REDIRECT : pageBeside;
}

/** With a fallback, `/products` is a route of the app even if `products/1.svg` exists, unless `/products/` is a page. */
async function isFolderLeftToFallback(path: string, settings: MiddlewareSettings, select: Select): Promise<boolean> {
  const { cleanUrls, fallback } = settings;
  if (!fallback || cleanUrls || path === '') return false;

  const indexPaths = indexPathsOf(path, settings);
  const fallbackPages = await fallbackPagesFor(`${path}/`, settings);
  const pageAtSlash = await selectFirst([...indexPaths, ...fallbackPages], select);
  if (pageAtSlash.kind === 'miss') return true;

  const ownFallbackPages = fallback.nearest ? fallback.paths.map((name) => path + name) : [];
  const isOwnPage = [...indexPaths, ...ownFallbackPages].includes(pageAtSlash.record.path);
  return !isOwnPage;
}

function indexPathsOf(folder: string, { indexNames }: MiddlewareSettings): string[] {
  return indexNames.map((name) => posix.join('/', folder, name));
}

function extendedPathsOf(path: string, { extensions }: MiddlewareSettings): string[] {
  const endsInName = path !== '' && !path.endsWith('/');
  return endsInName ? extensions.map((extension) => `${path}.${extension}`) : [];
}

/** If none is there, the miss that `serve-static` would report: the last, unless an earlier one was a disk error. */
export async function selectFirst(paths: readonly string[], select: Select): Promise<SelectedVariant | Miss> {
  let error: Miss['error'];
  for (const path of paths) {
    const result = await select(path);
    if (result.kind === 'file') return result;
    if (!error || isNotFound(error)) error = result.error;
  }
  return { kind: 'miss', isFolder: false, error };
}
