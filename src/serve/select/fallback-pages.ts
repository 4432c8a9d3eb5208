import { join } from 'node:path';
import { statOrNothing } from '../../common/files/version';
import type { MiddlewareSettings } from '../options/settings';

/** In the order to try them. The search for folders starts at the root, so the tree bounds its cost, and not the URL. */
export async function fallbackPagesFor(path: string, { fallback, root }: MiddlewareSettings): Promise<string[]> {
  const folders = [''];
  for (let end = path.indexOf('/', 1); fallback?.nearest && end > 0; end = path.indexOf('/', end + 1)) {
    const folder = path.slice(0, end);
    if (!(await statOrNothing(join(root, folder)))?.isDirectory()) break;
    folders.unshift(folder);
  }
  return fallback?.paths.flatMap((page) => folders.map((folder) => folder + page)) ?? [];
}
