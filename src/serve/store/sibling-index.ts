import { existsSync, type Dirent } from 'node:fs';
import { justAfterNow } from '../../common/bytes';
import { originalNameOf, type Encoding } from '../../common/encodings';
import { isNotFound } from '../../common/errors';
import { quote } from '../../common/option-checks';
import { walk, walkSync, type Folder, type WalkOptions } from '../../common/walk';
import type { Settings } from '../options/settings';
import { DeltaListing, padPatterns } from './delta-listing';

type IndexSettings = Pick<Settings, 'root' | 'encodings' | 'dotfiles' | 'live' | 'enableDeltas' | 'warn'>;

interface Listing {
  /** By the name of each original. */
  readonly siblings: ReadonlyMap<string, readonly Encoding[]>;
  readonly deltas: DeltaListing | undefined;
}

/** Which siblings and deltas existed when the root was last read. */
export class SiblingIndex {
  /** When the last walk began. With `live`, every request reads anew. */
  readAt = Infinity;
  /** Counts the walks. */
  version = 0;
  readonly #settings: IndexSettings;
  readonly #walkOptions: WalkOptions<Listing>;
  /** For a folder that came after the walk. */
  readonly #unlisted: DeltaListing | undefined;
  #root: Folder<Listing> | undefined;
  #lastRefresh: Promise<unknown> = Promise.resolve();

  constructor(settings: IndexSettings) {
    const { root, encodings, dotfiles, live, enableDeltas, warn } = settings;
    this.#settings = settings;
    this.#unlisted = enableDeltas ? new DeltaListing([], encodings) : undefined;
    this.#walkOptions = {
      list: (entries) => ({
        siblings: listSiblings(entries, encodings),
        deltas: enableDeltas
          ? new DeltaListing(
              entries.map(({ name }) => name),
              encodings,
            )
          : undefined,
      }),
      shouldEnter: ({ name }) => dotfiles === 'allow' || !name.startsWith('.'),
    };
    const onError = (error: NodeJS.ErrnoException, location: string) => this.#warnOf(error, location);
    if (!live) this.#swapIn(justAfterNow(), walkSync(root, { ...this.#walkOptions, onError }));
    if (!existsSync(root) && !encodings.some(({ extension }) => existsSync(root + extension))) {
      const advice = live ? '' : ' Call refresh() once it does, or set live: true, so that its siblings are found.';
      warn('MISSING_ROOT', root, `The root ${quote(root)} does not exist.${advice}`);
    }
  }

  /** Walks run one after another, so an earlier one cannot replace the result of a later one. */
  refresh(): Promise<void> {
    const refreshed = this.#lastRefresh.then(async () => {
      if (this.#settings.live) return;
      const onError = (error: NodeJS.ErrnoException, location: string) => {
        // Such as EMFILE or EIO. The folder is as it was, so the old index is better than one without it.
        if (!leadsNowhere(error) && error.code !== 'EACCES' && error.code !== 'EPERM') throw error;
        this.#warnOf(error, location);
      };
      this.#swapIn(justAfterNow(), await walk(this.#settings.root, { ...this.#walkOptions, onError }));
    });
    this.#lastRefresh = refreshed.catch(() => undefined);
    return refreshed;
  }

  #warnOf(error: NodeJS.ErrnoException, location: string): void {
    if (leadsNowhere(error)) return;
    const message = `${quote(location)} cannot be read (${String(error.code)}), so its files go out uncompressed.`;
    this.#settings.warn('UNREADABLE', location, message);
  }

  /** Undefined when only the disk can tell: with `live`, and for a root that is one file. */
  lookUp(path: string): { encodings: readonly Encoding[]; deltas: DeltaListing | undefined } | undefined {
    let folder = this.#root;
    if (!folder || (path === '' && !folder.listing)) return undefined;
    const [, ...names] = path.split('/');
    const name = names.pop() ?? '';
    for (const each of names) folder = folder?.subfolders.get(each);
    const { siblings, deltas } = folder?.listing ?? {};
    return { encodings: siblings?.get(name) ?? [], deltas: deltas ?? this.#unlisted };
  }

  #swapIn(startedAt: number, root: Folder<Listing>): void {
    if (this.#settings.enableDeltas) padPatterns(root);
    this.#root = root;
    this.readAt = startedAt;
    this.version++;
  }
}

function leadsNowhere(error: NodeJS.ErrnoException): boolean {
  return isNotFound(error) || error.code === 'ELOOP';
}

function listSiblings(entries: readonly Dirent[], encodings: readonly Encoding[]): Listing['siblings'] {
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
