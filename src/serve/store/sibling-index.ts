import { existsSync, type Dirent } from 'node:fs';
import { justAfterNow } from '../../common/files/bytes';
import { walk, walkSync, type Folder, type WalkOptions } from '../../common/files/walk';
import { originalNameOf, type Encoding } from '../../common/names/encodings';
import { isNotFound } from '../../common/primitives/errors';
import { quote } from '../../common/primitives/quote';
import { toSafePath } from '../http/safe-path';
import type { MiddlewareSettings } from '../options/settings';
import { DeltaListing, padPatterns } from './delta-listing';

type IndexSettings = Pick<MiddlewareSettings, 'root' | 'encodings' | 'dotfiles' | 'live' | 'enableDeltas' | 'warn'>;

const nameOf = ({ name }: Dirent) => name;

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
  generation = 0;
  /** The last walk read a folder, and found no sibling of a compression step anywhere below it. */
  isEmpty = false;
  readonly #settings: IndexSettings;
  readonly #walkOptions: WalkOptions<Listing>;
  /** The empty listing for a folder that was created after the walk. */
  readonly #unlisted: DeltaListing | undefined;
  #root: Folder<Listing> | undefined;
  /** Cleared once it has settled, so that it keeps no request alive through AsyncLocalStorage. */
  #lastRefresh: Promise<void> | undefined;

  constructor(settings: IndexSettings) {
    const { root, encodings, dotfiles, live, enableDeltas, warn } = settings;
    this.#settings = settings;
    this.#unlisted = enableDeltas ? new DeltaListing([], encodings) : undefined;
    this.#walkOptions = {
      list: (entries) => ({
        siblings: listSiblings(entries, encodings),
        deltas: enableDeltas ? new DeltaListing(entries.map(nameOf), encodings) : undefined,
      }),
      shouldEnter: ({ name }) => !name.startsWith('.') || toSafePath(`/${name}/`, dotfiles) !== undefined,
    };
    const onError = (error: NodeJS.ErrnoException, location: string) => this.#warnOf(error, location);
    if (!live) this.#swapIn(justAfterNow(), walkSync(root, { ...this.#walkOptions, onError }));
    if (!exists(root) && !encodings.some(({ extension }) => exists(root + extension))) {
      const advice = live ? '' : ' Call refresh() once it does, or set live: true, so that its siblings are found.';
      warn('MISSING_ROOT', root, `The root ${quote(root)} does not exist.${advice}`);
    }
  }

  /** Walks run one after another, so an earlier one cannot replace the result of a later one. */
  refresh(): Promise<void> {
    const refreshed = Promise.allSettled([this.#lastRefresh])
      .then(() => this.#walkAgain())
      .finally(() => {
        if (this.#lastRefresh === refreshed) this.#lastRefresh = undefined;
      });
    this.#lastRefresh = refreshed;
    return refreshed;
  }

  async #walkAgain(): Promise<void> {
    if (this.#settings.live) return;
    const onError = (error: NodeJS.ErrnoException, location: string) => {
      // After a temporary error such as EMFILE or EIO, the old index is better than one that lacks the folder.
      if (!leadsNowhere(error) && error.code !== 'EACCES' && error.code !== 'EPERM') throw error;
      this.#warnOf(error, location);
    };
    const startedAt = justAfterNow();
    const root = await walk(this.#settings.root, { ...this.#walkOptions, onError });
    this.#swapIn(startedAt, root);
  }

  #warnOf(error: NodeJS.ErrnoException, location: string): void {
    if (leadsNowhere(error)) return;
    const message = `${quote(location)} cannot be read (${String(error.code)}), so its files go out uncompressed.`;
    this.#settings.warn('UNREADABLE', location, message);
  }

  /** The codings that a path has siblings in. Undefined if the index does not cover it. */
  encodingsOf(path: string): readonly Encoding[] | undefined {
    if (!this.#covers(path)) return undefined;
    return this.#listingBeside(path)?.siblings.get(path.slice(path.lastIndexOf('/') + 1)) ?? [];
  }

  /** The deltas in the path's folder. Undefined if the index does not cover it. */
  deltasBeside(path: string): DeltaListing | undefined {
    return this.#covers(path) ? (this.#listingBeside(path)?.deltas ?? this.#unlisted) : undefined;
  }

  /** There is no index with `live`, or for a root that is one file. */
  #covers(path: string): boolean {
    return this.#root !== undefined && (path !== '' || this.#root.listing !== undefined);
  }

  #listingBeside(path: string): Listing | undefined {
    let folder = this.#root;
    for (const name of path.split('/').slice(1, -1)) folder = folder?.subfolders.get(name);
    return folder?.listing;
  }

  #swapIn(startedAt: number, root: Folder<Listing>): void {
    if (this.#settings.enableDeltas) padPatterns(root);
    this.#root = root;
    this.isEmpty = root.listing !== undefined && !hasSiblings(root);
    this.readAt = startedAt;
    this.generation++;
  }
}

function hasSiblings(root: Folder<Listing>): boolean {
  // Links can form cycles. A Set's iterator also visits what is added on the way, and each folder only once.
  const folders = new Set([root]);
  for (const { listing, subfolders } of folders) {
    // MkDocs writes sitemap.xml.gz by itself, so that shows no compression step.
    for (const original of listing?.siblings.keys() ?? []) if (original !== 'sitemap.xml') return true;
    for (const subfolder of subfolders.values()) folders.add(subfolder);
  }
  return false;
}

function exists(path: string): boolean {
  try {
    return existsSync(path);
  } catch {
    // Under Node's permission model, it throws for a path that is not allowed.
    return false;
  }
}

function leadsNowhere(error: NodeJS.ErrnoException): boolean {
  return isNotFound(error) || error.code === 'ELOOP';
}

function listSiblings(entries: readonly Dirent[], encodings: readonly Encoding[]): Listing['siblings'] {
  const listing = new Map<string, readonly Encoding[]>();
  for (const encoding of encodings) {
    // Originals with the same codings share one list.
    const extended = new Map<readonly Encoding[] | undefined, readonly Encoding[]>();
    for (const entry of entries) {
      const original = originalNameOf(entry.name, encoding);
      if (original === undefined || entry.isDirectory()) continue;
      const before = listing.get(original);
      const after = extended.get(before) ?? [...(before ?? []), encoding];
      extended.set(before, after);
      listing.set(original, after);
    }
  }
  return listing;
}
