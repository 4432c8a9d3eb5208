// Windows may give `.git` a second name, `GIT~1`, which does not look hidden. A folder's listing leaves such names out.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '../options/settings';

const IS_WINDOWS = process.platform === 'win32';

export function mayHoldShortName(path: string): boolean {
  return IS_WINDOWS && path.includes('~');
}

export async function holdsShortName(path: string, { root, encodings }: Pick<Settings, 'root' | 'encodings'>) {
  let folder = root;
  for (const name of path.split('/')) {
    if (name.includes('~')) {
      const spellings = [name, ...encodings.map(({ extension }) => name + extension)].map((each) => each.toLowerCase());
      const listed = await readdir(folder).catch(() => []);
      if (!listed.some((each) => spellings.includes(each.toLowerCase()))) return true;
    }
    folder = join(folder, name);
  }
  return false;
}
