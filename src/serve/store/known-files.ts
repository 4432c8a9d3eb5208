import { basename, join, sep } from 'node:path';
import { GZIP, IDENTITY, parseSiblingName, type Encoding } from '../../common/names/encodings';
import { copyOfString } from '../../common/primitives/strings';
import type { MiddlewareSettings } from '../options/settings';
import { RecentFiles } from './recent-files';
import type { SiblingIndex } from './sibling-index';
import type { Attempt } from './stat-cache';
import type { Store } from './store';
import { asFile, isDiskError, type FileRecord, type Variant } from './variants';

/** The file that a compressed file holds, and its coding. */
interface Content {
  readonly original: string;
  readonly encoding: Encoding;
}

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
    if (!encoded) return this.#withSiblings(path, record, attempt);
    return encoded.then((encodedRecord) => encodedRecord ?? this.#withSiblings(path, record, attempt));
  }

  /** For a path that gave no file, so that unknown URLs take no memory. */
  forgetIfEmpty(path: string, { variants }: FileRecord): void {
    if (variants.every(({ version }) => !version)) this.#recent.delete(path);
  }

  #add(requestedPath: string): FileRecord {
    const { root } = this.settings;
    const path = copyOfString(requestedPath);
    const file = sep === '/' ? root + path : join(root, path);
    // A root that is one file has no path, so path rules get its name.
    const pathForRules = path || `/${basename(file)}`;
    const record = createRecord(root, pathForRules, file, createVariant(file, IDENTITY));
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
    const mayExist = results.map((result) => asFile(result) !== undefined || isDiskError(result));
    record.siblings = possible.filter((_, position) => mayExist[position]);
    return record;
  }

  /** Under `encodedPaths`, `/game.wasm.br` is the lone sibling of a `game.wasm`, and has a record as such. */
  #asEncoded(record: FileRecord, attempt: Attempt): Promise<FileRecord | undefined> | undefined {
    const content = contentOf(record.file, this.settings.encodings);
    if (!content || !record.original) return undefined;
    const pendingStat = Promise.resolve(this.store.statCache.get(record.original, attempt));
    return pendingStat.then((result) => {
      const isEncoded = asFile(result) && this.settings.encodedPaths?.(record.path);
      return isEncoded ? this.#encodedRecord(record, content) : undefined;
    });
  }

  #encodedRecord({ root, path, file }: FileRecord, { original, encoding }: Content): FileRecord {
    // This key cannot collide with a path, since paths with a NUL are refused.
    const key = `${path}\0`;
    const known = this.#recent.get(key);
    if (known) return known;
    const record = createRecord(root, path, original, undefined);
    record.siblings = [variantOf(record, file, encoding.name)];
    this.#recent.add(key, record);
    return record;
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
  const known = record.variants.find((variant) => variant.coding === coding && variant.file === file);
  if (known) return known;
  const added = createVariant(file, coding);
  // Unlike `push`, this leaves no spare room in each of thousands of lists.
  record.variants = record.variants.concat(added);
  return added;
}

function siblingsOf(record: FileRecord, encodings: readonly Encoding[]): Variant[] {
  return encodings.map(({ name, extension }) => variantOf(record, record.file + extension, name));
}

/** Judges by the name alone. */
function contentOf(file: string, encodings: readonly Encoding[]): Content | undefined {
  if (file.endsWith('.svgz')) return { original: file.slice(0, -1), encoding: GZIP };
  return parseSiblingName(file, encodings);
}
