import { readdir } from 'node:fs/promises';
import { basename, dirname, join, sep } from 'node:path';
import { MIB } from '../../common/bytes';
import { DCZ, deltaNameOf } from '../../common/deltas';
import { BUILT_IN_ENCODINGS, GZIP, IDENTITY, parseSiblingName, type Encoding } from '../../common/encodings';
import { splitAroundHash } from '../../common/hashed-names';
import { LruMap } from '../../common/lru-map';
import type { Settings } from '../options/settings';
import { asFile, type FileRecord, type Variant } from '../record';
import type { BodyCache } from './body-cache';
import { DeltaListing } from './delta-listing';
import type { Freshness, StatCache } from './stat-cache';
import type { SiblingIndex } from './sibling-index';

/** Some 30,000 records, or fewer with long paths. */
const CAPACITY = 32 * MIB;
const RECORD_WEIGHT = 1024;

/** The one table of what is known of each path, and of which forms the path has. */
export class Records {
  readonly #table: LruMap<string, FileRecord>;
  readonly #liveListings = new LruMap<string, DeltaListing>(4 * MIB);

  constructor(
    private readonly settings: Pick<Settings, 'root' | 'encodings' | 'enableDeltas' | 'encodedPaths'>,
    private readonly index: SiblingIndex,
    private readonly statCache: StatCache,
    bodies: BodyCache | undefined,
  ) {
    this.#table = new LruMap(CAPACITY, ({ variants }) => {
      for (const { version } of variants.values()) if (version) bodies?.drop(version);
    });
  }

  /** Gives a promise only where it has to ask the disk. */
  of(path: string, freshness: Freshness): FileRecord | Promise<FileRecord> {
    const record = this.#table.get(path) ?? this.#add(path);
    const encoded = this.settings.encodedPaths && this.#asEncoded(record, freshness);
    if (encoded) return encoded.then((inner) => inner ?? this.#listed(path, record, freshness));
    return this.#listed(path, record, freshness);
  }

  /** For a path that gave no file, so that unknown URLs take no memory. */
  forgetIfEmpty(path: string, { variants }: FileRecord): void {
    if ([...variants.values()].every(({ version }) => !version)) this.#table.delete(path);
  }

  #add(path: string): FileRecord {
    const file = sep === '/' ? this.settings.root + path : join(this.settings.root, path);
    const record = createRecord(this.settings.root, path || `/${basename(file)}`, file, createVariant(file, IDENTITY));
    this.#table.set(path, record, RECORD_WEIGHT + path.length);
    return record;
  }

  #listed(path: string, record: FileRecord, freshness: Freshness): FileRecord | Promise<FileRecord> {
    return record.indexVersion === this.index.version ? record : this.#list(path, record, freshness);
  }

  async #list(path: string, record: FileRecord, freshness: Freshness): Promise<FileRecord> {
    const { version } = this.index;
    const indexed = this.index.lookUp(path);
    const { encodings, deltas } = indexed ?? (await this.#lookUpOnDisk(record, freshness));
    record.pattern = await deltas?.patternFor(record.file);
    record.siblings = siblingsOf(record, encodings);
    record.deltas = deltasOf(record, deltas?.hashesByOriginal.get(basename(record.file)) ?? []);
    if (indexed) record.indexVersion = version;
    return record;
  }

  async #lookUpOnDisk(record: FileRecord, freshness: Freshness) {
    const { encodings, enableDeltas } = this.settings;
    // The original is not needed yet, but asking now saves an event-loop turn.
    if (record.original) void this.statCache.at(record.original, freshness);
    const found = await Promise.all(
      siblingsOf(record, encodings).map(async (variant) => this.statCache.at(variant, freshness)),
    );
    // Only a hashed name is worth reading a folder for.
    const needsFolder = enableDeltas && splitAroundHash(basename(record.file));
    return {
      encodings: encodings.filter((_, position) => asFile(found[position])),
      deltas: needsFolder ? await this.#readFolder(dirname(record.file)) : undefined,
    };
  }

  /** A listing stays while the names do, so that a family is not measured again for each request. */
  async #readFolder(folder: string): Promise<DeltaListing> {
    const names = await readdir(folder).catch(() => []);
    const key = [folder, ...names].join('\0');
    const listing = this.#liveListings.get(key) ?? new DeltaListing(names, this.settings.encodings);
    this.#liveListings.set(key, listing, key.length);
    return listing;
  }

  /** Under `encodedPaths`, `/game.wasm.br` is the lone sibling of a `game.wasm`, and has a record as such. */
  #asEncoded({ path, file, original }: FileRecord, freshness: Freshness): Promise<FileRecord | undefined> | undefined {
    const inner = unwrap(file, this.settings.encodings);
    if (!inner || !original) return undefined;
    return Promise.resolve(this.statCache.at(original, freshness)).then((found) => {
      if (!asFile(found) || !this.settings.encodedPaths?.(path)) return undefined;
      // No path has a NUL.
      const key = `${path}\0`;
      const known = this.#table.get(key);
      if (known) return known;
      const record = createRecord(this.settings.root, path, inner.original, undefined);
      record.siblings = [variantOf(record, file, inner.encoding.name)];
      this.#table.set(key, record, RECORD_WEIGHT + path.length);
      return record;
    });
  }
}

function createRecord(root: string, path: string, file: string, original: Variant | undefined): FileRecord {
  const variants = new Map(original && [[file, original]]);
  return {
    root,
    path,
    file,
    original,
    siblings: [],
    deltas: [],
    pattern: undefined,
    variants,
    indexVersion: undefined,
  };
}

function createVariant(file: string, coding: string, dictionary?: string): Variant {
  return { file, coding, dictionary, cachedStat: undefined, version: undefined, reading: undefined };
}

/** Gives the same form each time, so that hashes, bodies and verdicts outlast a `refresh()`. */
function variantOf({ variants }: FileRecord, file: string, coding: string, dictionary?: string): Variant {
  // Two codings may be given one extension.
  const key = `${coding} ${file}`;
  const variant = variants.get(key) ?? createVariant(file, coding, dictionary);
  variants.set(key, variant);
  return variant;
}

function siblingsOf(record: FileRecord, encodings: readonly Encoding[]): Variant[] {
  return encodings.map(({ name, extension }) => variantOf(record, record.file + extension, name));
}

function deltasOf(record: FileRecord, dictionaries: readonly string[]): Variant[] {
  return dictionaries.map((hash) => variantOf(record, deltaNameOf(record.file, hash), DCZ, hash));
}

/** The file that a compressed file holds, by its name. */
function unwrap(file: string, encodings: readonly Encoding[]): { original: string; encoding: Encoding } | undefined {
  if (file.endsWith('.svgz')) return { original: file.slice(0, -1), encoding: GZIP };
  return parseSiblingName(file, [...encodings, ...BUILT_IN_ENCODINGS]);
}
