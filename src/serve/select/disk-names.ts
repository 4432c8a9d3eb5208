// Some file systems open a file under names that its folder does not list: another letter case or Unicode form, a
// Windows short name such as `GIT~1`, or `name::$DATA`. A rule that hides a file must hold for all of them.
import fs from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { asServerError, isNotFound } from '../../common/primitives/errors';
import { LruMap } from '../../common/primitives/lru-map';
import { copyOfString } from '../../common/primitives/strings';

/** In names. */
const CAPACITY = 1_000_000;
/** What Windows and HFS+ treat as another way to write a name, even in a case-sensitive folder. */
const MAY_BE_ALIAS = /[~:\p{Cf}]|[. ]$/u;

export class DiskNames {
  /** Both by the folder's path below the root. */
  readonly #listings = new LruMap<string, ReadonlySet<string>>(CAPACITY);
  readonly #pending = new Map<string, Promise<ReadonlySet<string>>>();

  constructor(private readonly root: string) {}

  /** For a path that exists: how its folders spell it. Undefined if it is no spelling of a listed name. */
  async spell(path: string): Promise<string | undefined> {
    let spelt = '';
    for (const name of path.split('/').filter(Boolean)) {
      const listing = this.#listings.get(spelt) ?? (await this.#list(spelt));
      const listed = listing.has(name) ? name : await this.#findUnlisted(spelt, name);
      if (listed === undefined) return undefined;
      spelt += `/${listed}`;
    }
    return spelt;
  }

  /** A new file, or another name for an old one. */
  async #findUnlisted(folder: string, name: string): Promise<string | undefined> {
    if (await hasOneSpelling(join(this.root, folder), name)) return name;
    // A listing that is under way may have begun before the file was there.
    await this.#pending.get(folder);
    const listing = await this.#list(folder);
    const folded = fold(name);
    return listing.has(name) ? name : [...listing].find((listed) => fold(listed) === folded);
  }

  /** Simultaneous requests share one listing. */
  #list(folder: string): Promise<ReadonlySet<string>> {
    const pending = this.#pending.get(folder) ?? this.#read(folder).finally(() => this.#pending.delete(folder));
    this.#pending.set(folder, pending);
    return pending;
  }

  async #read(folder: string): Promise<ReadonlySet<string>> {
    // graceful-fs makes `fs.readdir` wait for a free descriptor, but leaves `fs.promises` alone.
    const readdir: (path: string) => Promise<string[]> =
      'gracefulify' in fs ? promisify(fs.readdir) : fs.promises.readdir;
    const names = await readdir(join(this.root, folder)).catch((error: unknown) => {
      if (isNotFound(error)) return [];
      throw asServerError(error);
    });
    const listing = new Set(names);
    this.#listings.set(copyOfString(folder), listing, Math.min(names.length + 1, CAPACITY));
    return listing;
  }
}

/** If the disk finds this name and none of its other spellings, then this is how the folder lists it. */
async function hasOneSpelling(folder: string, name: string): Promise<boolean> {
  if (MAY_BE_ALIAS.test(name)) return false;
  const isMissing = (spelling: string) => promisify(fs.stat)(join(folder, spelling)).then(() => false, isNotFound);
  const others = new Set([name.toLowerCase(), name.toUpperCase(), name.normalize('NFC'), name.normalize('NFD')]);
  others.delete(name);
  return (await Promise.all([...others].map(isMissing))).every(Boolean) && !(await isMissing(name));
}

function fold(name: string): string {
  return name.normalize().toLowerCase();
}
