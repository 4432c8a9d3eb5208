import { basename, join, sep } from 'node:path';
import { GZIP, IDENTITY, parseSiblingName, type Encoding } from '../../common/names/encodings';
import { copyOfString } from '../../common/primitives/strings';
import type { MiddlewareSettings } from '../options/settings';
import { RecentFiles } from './recent-files';
import type { SiblingIndex } from './sibling-index';
import type { Attempt } from './stat-cache';
import type { Store } from './store';
import { asFile, isDiskError, type FileRecord, type Variant } from './variants';

/** The records of the paths below one root, each with the siblings that it has. */
export class KnownFiles {
  readonly #recent: RecentFiles;

  constructor(
    private readonly settings: Pick<MiddlewareSettings, 'root' | 'encodings' | 'encodedPaths'>,
    private readonly index: SiblingIndex,
    private readonly store: Pick<Store, 'statCache' | 'bodies'>,
  ) {
    this.#recent = new RecentFiles(store.bodies);
  }

  /** Returns a promise only if it needs a `stat`, which keeps indexed paths fast. */
  get(path: string, attempt: Attempt): FileRecord | Promise<FileRecord> {
    const record = this.#recent.get(path) ?? this.#add(path);
    const encoded = this.settings.encodedPaths && this.#asEncoded(record, attempt);
    if (encoded) return encoded.then((inner) => inner ?? this.#withSiblings(path, record, attempt));
    return this.#withSiblings(path, record, attempt);
  }

  /** For a path that gave no file, so that unknown URLs take no memory. */
  forgetIfEmpty(path: string, { variants }: FileRecord): void {
    if (variants.every(({ version }) => !version)) this.#recent.delete(path);
  }

  #add(requestedPath: string): FileRecord {
    const { root } = this.settings;
    const path = copyOfString(requestedPath);
    const file = sep === '/' ? root + path : join(root, path);
    const record = createRecord(root, path || `/${basename(file)}`, file, createVariant(file, IDENTITY));
    this.#recent.add(path, record);
    return record;
  }

  #withSiblings(path: string, record: FileRecord, attempt: Attempt): FileRecord | Promise<FileRecord> {
    if (record.indexGeneration === this.index.generation) return record;
    const encodings = this.index.encodingsOf(path);
    if (!encodings) return this.#withSiblingsOnDisk(record, attempt);
    record.siblings = siblingsOf(record, encodings);
    record.indexGeneration = this.index.generation;
    return record;
  }

  async #withSiblingsOnDisk(record: FileRecord, attempt: Attempt): Promise<FileRecord> {
    const { statCache } = this.store;
    // The original is not needed yet, but asking now saves a turn of the event loop.
    if (record.original) void statCache.get(record.original, attempt);
    const possible = siblingsOf(record, this.settings.encodings);
    const results = await Promise.all(possible.map(async (variant) => statCache.get(variant, attempt)));
    record.siblings = possible.filter((_, position) => asFile(results[position]) ?? isDiskError(results[position]));
    return record;
  }

  /** Under `encodedPaths`, `/game.wasm.br` is the lone sibling of a `game.wasm`, and has a record as such. */
  #asEncoded(
    { root, path, file, original }: FileRecord,
    attempt: Attempt,
  ): Promise<FileRecord | undefined> | undefined {
    const inner = unwrap(file, this.settings.encodings);
    if (!inner || !original) return undefined;
    return Promise.resolve(this.store.statCache.get(original, attempt)).then((result) => {
      if (!asFile(result) || !this.settings.encodedPaths?.(path)) return undefined;
      // This key cannot collide with a path, since paths with a NUL are refused.
      const key = `${path}\0`;
      const known = this.#recent.get(key);
      if (known) return known;
      const record = createRecord(root, path, inner.original, undefined);
      record.siblings = [variantOf(record, file, inner.encoding.name)];
      this.#recent.add(key, record);
      return record;
    });
  }
}

function createRecord(root: string, path: string, file: string, original: Variant | undefined): FileRecord {
  const variants = original ? [original] : [];
  return { root, path, file, original, siblings: [], variants, indexGeneration: undefined };
}

function createVariant(file: string, coding: string): Variant {
  return { file, coding, cachedStat: undefined, version: undefined, reading: undefined };
}

/** Returns the same variant each time, so that its hash, body and verification outlast a `refresh()`. */
export function variantOf(record: FileRecord, file: string, coding: string): Variant {
  // Two codings may be given one extension.
  let variant = record.variants.find((known) => known.coding === coding && known.file === file);
  if (!variant) record.variants = record.variants.concat((variant = createVariant(file, coding)));
  return variant;
}

function siblingsOf(record: FileRecord, encodings: readonly Encoding[]): Variant[] {
  return encodings.map(({ name, extension }) => variantOf(record, record.file + extension, name));
}

/** The file that a compressed file holds, by its name. */
function unwrap(file: string, encodings: readonly Encoding[]): { original: string; encoding: Encoding } | undefined {
  if (file.endsWith('.svgz')) return { original: file.slice(0, -1), encoding: GZIP };
  return parseSiblingName(file, encodings);
}
