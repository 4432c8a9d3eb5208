import { posix } from 'node:path';
import { isNotFound } from '../common/errors';
import { isChoice, type Miss } from './find';
import type { StaticSettings } from './options/static-options';
import type { Choice } from './record';
import type { Target } from './request/target';

export type Find = (path: string) => Promise<Choice | Miss>;

/** From a URL to a file: the path itself, a folder's index, or the path with an extension added. */
export async function locate(
  { path, isIndex }: Target,
  { indexNames, extensions, redirect }: Pick<StaticSettings, 'indexNames' | 'extensions' | 'redirect'>,
  find: Find,
): Promise<Choice | Miss> {
  const findIndex = () =>
    findFirst(
      indexNames.map((name) => posix.join(path, name)),
      find,
    );
  if (isIndex) return findIndex();
  const found = await find(path);
  const isFileName = path !== '' && !path.endsWith('/');
  if (isChoice(found) || extensions.length === 0 || !isFileName) return found;
  if (!found.isFolder && found.error?.code !== 'ENOENT') return found;

  const extended = await findFirst(
    extensions.map((extension) => `${path}.${extension}`),
    find,
  );
  // serve-static tries extensions neither for a folder nor after a dot, so there its miss is the path's own.
  if (!isChoice(extended)) return found.isFolder || posix.extname(path) ? found : extended;
  // `/about` is about.html, unless the redirect to `/about/` leads to a page.
  return found.isFolder && redirect && isChoice(await findIndex()) ? found : extended;
}

/** Otherwise the miss that `serve-static` would report: the last, unless an earlier one was a fault of the disk. */
async function findFirst(paths: readonly string[], find: Find): Promise<Choice | Miss> {
  let error: Miss['error'];
  for (const path of paths) {
    const found = await find(path);
    if (isChoice(found)) return found;
    if (!error || isNotFound(error)) error = found.error;
  }
  return { isFolder: false, error };
}
