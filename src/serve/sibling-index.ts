import { existsSync, type Dirent } from 'node:fs';
import { originalNameOf, type Encoding } from '../common/encodings';
import { quote } from '../common/option-checks';
import { walk, walkSync, type Folder, type WalkOptions } from '../common/walk';
import type { Settings } from './options';

/** For each original's name in a folder, the encodings of its siblings. */
type Listing = ReadonlyMap<string, readonly Encoding[]>;

/** Which siblings existed when the root was last read. */
export class SiblingIndex {
  readonly #settings: Settings;
  readonly #walkOptions: WalkOptions<Listing>;
  #root: Folder<Listing> | undefined;
  #lastRefresh: Promise<unknown> = Promise.resolve();

  constructor(settings: Settings) {
    const { root, encodings, dotfiles, live, warn } = settings;
    this.#settings = settings;
    this.#walkOptions = {
      list: (entries) => listSiblings(entries, encodings),
      shouldEnter: ({ name }) => dotfiles === 'allow' || !name.startsWith('.'),
    };
    if (!live) this.#root = walkSync(root, this.#walkOptions);
    if (!existsSync(root) && !encodings.some(({ extension }) => existsSync(root + extension))) {
      const advice = live ? '' : ' Call refresh() once it does, or set live: true, so that its siblings are found.';
      warn('MISSING_ROOT', root, `The root ${quote(root)} does not exist.${advice}`);
    }
  }

  /** Walks run one after another, so an earlier one cannot replace the result of a later one. */
  refresh(): Promise<void> {
    const refreshed = this.#lastRefresh.then(async () => {
      if (!this.#settings.live) this.#root = await walk(this.#settings.root, this.#walkOptions);
    });
    this.#lastRefresh = refreshed;
    return refreshed;
  }

  /** Undefined when only the disk can tell: with `live`, and for a root that is one file. */
  encodingsOf(path: string): readonly Encoding[] | undefined {
    let folder = this.#root;
    if (!folder || (path === '' && !folder.listing)) return undefined;
    let start = 1;
    for (let end = path.indexOf('/', start); folder && end !== -1; end = path.indexOf('/', start)) {
      folder = folder.subfolders.get(path.slice(start, end));
      start = end + 1;
    }
    return folder?.listing?.get(path.slice(start)) ?? [];
  }
}

function listSiblings(entries: readonly Dirent[], encodings: readonly Encoding[]): Listing {
  const listing = new Map<string, readonly Encoding[]>();
  for (const encoding of encodings) {
    for (const entry of entries) {
      const original = originalNameOf(entry.name, encoding);
      if (original === undefined || entry.isDirectory()) continue;
      listing.set(original, listing.get(original)?.concat(encoding) ?? [encoding]);
    }
  }
  return listing;
}
