// Compression Dictionary Transport (RFC 9842). The selector asks this class for candidates under `enableDeltas`.
import { readdir } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { MIB } from '../../common/files/bytes';
import { splitAroundHash } from '../../common/hashes/split-around-hash';
import { DCZ, deltaNameOf } from '../../common/names/derived-names';
import { LruMap } from '../../common/primitives/lru-map';
import type { MiddlewareSettings } from '../options/settings';
import type { Lookup } from '../request/preferences';
import { DeltaListing } from '../store/delta-listing';
import { variantOf } from '../store/known-files';
import type { SiblingIndex } from '../store/sibling-index';
import type { Store } from '../store/store';
import type { Candidate, FileRecord } from '../store/variants';
import { availableDictionary } from './available-dictionary';
import { findDeltaRejection } from './verify';

export class Deltas {
  readonly #liveListings = new LruMap<string, DeltaListing>(4 * MIB);

  constructor(
    private readonly settings: Pick<MiddlewareSettings, 'encodings'>,
    private readonly index: SiblingIndex,
    private readonly store: Store,
  ) {}

  /** Sets `record.deltas`. Returns the delta that this client can use, if there is one. */
  async candidatesFor(path: string, record: FileRecord, lookup: Lookup): Promise<Candidate[]> {
    if (!record.original) return [];
    const known = record.deltas;
    const { dictionaries } = known?.indexGeneration === this.index.generation ? known : await this.#list(path, record);
    if (dictionaries.length === 0) return [];

    const { req, res, preferences, attempt, notes } = lookup;
    const dictionary = availableDictionary(req, res);
    if (!dictionary || !dictionaries.includes(dictionary)) {
      notes?.push(`${DCZ} is not accepted, not safe, or has no dictionary at the client`);
      return [];
    }
    // A range request gets the delta only if it resumes a download of that delta.
    const needsEtagMatch = Boolean(preferences.requestedTags ?? preferences.range ?? attempt.prefersOriginal);
    if (needsEtagMatch && !preferences.requestedTags) return [];
    return [
      {
        variant: variantOf(record, deltaNameOf(record.file, dictionary), DCZ),
        needsEtagMatch,
        verify: (selected) => findDeltaRejection(selected, dictionary, this.store, attempt, this.index.readAt),
      },
    ];
  }

  async #list(path: string, record: FileRecord) {
    const indexed = this.index.deltasBeside(path);
    const indexGeneration = indexed && this.index.generation;
    const name = basename(record.file);
    // Without an index, the folder is listed only for a hashed name, since no other name has deltas.
    const listing = indexed ?? (splitAroundHash(name) && (await this.#readFolder(dirname(record.file))));
    const dictionaries = listing?.hashesByOriginal.get(name) ?? [];
    const pattern = await listing?.patternFor(record.file);
    record.deltas = { indexGeneration, dictionaries, pattern };
    return record.deltas;
  }

  /** Reuses a listing while the folder has the same names, so that its dictionaries are not selected again. */
  async #readFolder(folder: string): Promise<DeltaListing> {
    const names = await readdir(folder).catch(() => []);
    const key = [folder, ...names].join('\0');
    const listing = this.#liveListings.get(key) ?? new DeltaListing(names, this.settings.encodings);
    this.#liveListings.set(key, listing, key.length);
    return listing;
  }
}
