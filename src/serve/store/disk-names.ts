// Some file systems open a file under names that its folder does not list: another letter case or Unicode form, a
// Windows short name such as `GIT~1`, or `name::$DATA`. A rule that hides a file must hold for all of them.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { asServerError, isNotFound } from '../../common/errors';
import { LruMap } from '../../common/lru-map';

/** In names. */
const CAPACITY = 1_000_000;

export class DiskNames {
  /** By the folder's path below the root. */
  readonly #listings = new LruMap<string, ReadonlySet<string>>(CAPACITY);

  constructor(private readonly root: string) {}

  /** For a path that exists: how its folders spell it. Undefined if it is no spelling of a listed name. */
  async spell(path: string): Promise<string | undefined> {
    let spelt = '';
    for (const name of path.split('/').filter(Boolean)) {
      // A name that was listed once needs no second check, so a folder is read again only for a new file.
      const listed = this.#listings.get(spelt)?.has(name) ? name : await this.#find(spelt, name);
      if (listed === undefined) return undefined;
      spelt += `/${listed}`;
    }
    return spelt;
  }

  async #find(folder: string, name: string): Promise<string | undefined> {
    const names = await readdir(join(this.root, folder)).catch((error: unknown) => {
      if (isNotFound(error)) return [];
      throw asServerError(error);
    });
    const listing = new Set(names);
    this.#listings.set(folder, listing, Math.min(names.length + 1, CAPACITY));
    if (listing.has(name)) return name;
    const folded = fold(name);
    return names.find((listed) => fold(listed) === folded);
  }
}

function fold(name: string): string {
  return name.normalize().toLowerCase();
}
