import { posix } from 'node:path';
import { isNotFound } from '../common/errors';
import { isSelected, type Miss } from './select-variant';
import type { StaticSettings } from './options/static-options';
import type { SelectedVariant } from './record';
import type { Target } from './request/target';

export type Select = (path: string) => Promise<SelectedVariant | Miss>;

/** From a URL to a file: the path itself, a folder's index, or the path with an extension added. */
export async function resolvePath(
  { path, isIndex }: Target,
  { indexNames, extensions, redirect }: Pick<StaticSettings, 'indexNames' | 'extensions' | 'redirect'>,
  select: Select,
): Promise<SelectedVariant | Miss> {
  const findIndex = () =>
    findFirst(
      indexNames.map((name) => posix.join(path, name)),
      select,
    );
  if (isIndex) return findIndex();
  const found = await select(path);
  const isFileName = path !== '' && !path.endsWith('/');
  if (isSelected(found) || extensions.length === 0 || !isFileName) return found;
  if (!found.isFolder && found.error?.code !== 'ENOENT') return found;

  const extended = await findFirst(
    extensions.map((extension) => `${path}.${extension}`),
    select,
  );
  // serve-static tries extensions neither for a folder nor after a dot, so there its miss is the path's own.
  if (!isSelected(extended)) return found.isFolder || posix.extname(path) ? found : extended;
  // `/about` is about.html, unless the redirect to `/about/` leads to a page.
  return found.isFolder && redirect && isSelected(await findIndex()) ? found : extended;
}

/** Otherwise the miss that `serve-static` would report: the last, unless an earlier one was a fault of the disk. */
async function findFirst(paths: readonly string[], select: Select): Promise<SelectedVariant | Miss> {
  let error: Miss['error'];
  for (const path of paths) {
    const found = await select(path);
    if (isSelected(found)) return found;
    if (!error || isNotFound(error)) error = found.error;
  }
  return { isFolder: false, error };
}
