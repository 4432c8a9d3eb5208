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
  { indexNames, extensions }: Pick<StaticSettings, 'indexNames' | 'extensions'>,
  find: Find,
): Promise<Choice | Miss> {
  if (isIndex)
    return findFirst(
      indexNames.map((name) => posix.join(path, name)),
      find,
    );
  const found = await find(path);
  if (isChoice(found) || found.error?.code !== 'ENOENT') return found;
  if (extensions.length === 0 || path === '' || path.endsWith('/') || posix.extname(path)) return found;
  return findFirst(
    extensions.map((extension) => `${path}.${extension}`),
    find,
  );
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
