import type { Stats } from 'node:fs';
import { canDecode } from '../../common/decode';
import { DCZ } from '../../common/deltas';
import { ZSTD } from '../../common/encodings';
import { asServerError, hasChanged, FileChangedError, isNotFound, toError } from '../../common/errors';
import { describeFault, type Fault } from '../../common/faults';
import { quote } from '../../common/option-checks';
import type { Settings } from '../options/settings';
import {
  asFile,
  isStats,
  type SelectedVariant,
  type FileVersion,
  type FileRecord,
  type Variant,
  type StatResult,
} from '../record';
import { BodyCache } from './body-cache';
import { FileReader } from './file-reader';
import { StatCache, type Freshness } from './stat-cache';
import { Records } from './records';
import { holdsShortName } from './short-names';
import { SiblingIndex } from './sibling-index';
import { markFaulty, SiblingVerifier } from './sibling-verifier';

/** After this many, stop chasing files that keep changing, and send the original as it comes. */
const RESTARTS_BEFORE_ORIGINAL = 2;

const WARNING_CODES = { stale: 'STALE_SIBLING', damaged: 'DAMAGED_SIBLING', unusable: 'UNUSABLE_SIBLING' } as const;

/** One try at answering a request. */
export interface Attempt extends Freshness {
  readonly prefersOriginal?: boolean;
}

/** Why a form cannot be sent. */
export type Refusal = Fault | 'gone' | 'unreadable';

/** All that the middleware knows of the disk. A change under a request is a FileChangedError. */
export class Store {
  readonly index: SiblingIndex;
  readonly records: Records;
  readonly #settings: Pick<Settings, 'root' | 'encodings' | 'dotfiles' | 'warn'>;
  readonly #statCache: StatCache;
  readonly #bodies: BodyCache | undefined;
  readonly #reader: FileReader;
  readonly #verifier: SiblingVerifier;

  constructor(settings: Settings) {
    const { cache, etag, verify } = settings;
    this.#settings = settings;
    // Before the index, so that a file changed during the walk is in doubt.
    this.#verifier = new SiblingVerifier(verify);
    this.index = new SiblingIndex(settings);
    this.#statCache = new StatCache(cache?.revalidateMs ?? 0);
    this.#bodies = cache && new BodyCache(cache);
    this.#reader = new FileReader(this.#bodies, etag);
    this.records = new Records(settings, this.index, this.#statCache, this.#bodies);
  }

  beginAttempt(restarts: number): Promise<Attempt> {
    const next = this.#statCache.nextTurn();
    if (restarts === 0) return next;
    return next.then(({ turn }) => ({ turn, time: Infinity, prefersOriginal: restarts >= RESTARTS_BEFORE_ORIGINAL }));
  }

  /** Whether a path could reach a hidden file under another name. */
  async isAlias(path: string): Promise<boolean> {
    return this.#settings.dotfiles !== 'allow' && holdsShortName(path, this.#settings);
  }

  /** What is on disk under the record's own name. */
  statOriginal({ original }: FileRecord, attempt: Attempt): StatResult | Promise<StatResult> | undefined {
    return original && this.#statCache.at(original, attempt);
  }

  /** Makes sure that a form is on disk, and that it holds what its original holds now. */
  async confirm(
    record: FileRecord,
    variant: Variant,
    use: 'from memory' | 'from disk' | 'decoded',
    attempt: Attempt,
  ): Promise<SelectedVariant | Refusal> {
    // Both are asked for before either is awaited, so that they run side by side.
    const statOriginal = this.statOriginal(record, attempt);
    const statVariant = this.#statCache.at(variant, attempt);
    const found = await statOriginal;
    const stats = asFile(await statVariant);
    if (!stats || (found && !mayHaveSiblings(found))) return 'gone';

    const isDecoded = use === 'decoded';
    const keepsChanging = variant === record.original && attempt.prefersOriginal === true;
    const original = asFile(found);
    let version: FileVersion, fault: Refusal | undefined;
    try {
      version = await this.#reader.load(variant, stats, use === 'from memory');
      if (variant !== record.original) fault = await this.#verify(record, variant, version, original, attempt);
    } catch (error) {
      if (!keepsChanging || !hasChanged(error)) return this.#failed(record, variant, error);
      version = { stats, digest: undefined };
    }
    // What browsers cannot read may still be decoded here.
    if (fault && !(fault === 'unusable' && isDecoded)) return fault;
    return {
      record,
      variant,
      version,
      original,
      isDecoded,
      keepsChanging,
      body: use === 'from memory' ? this.#bodies?.get(version) : undefined,
    };
  }

  /** For damage that shows only when a lone sibling is decoded. */
  noteDamage({ version }: SelectedVariant): void {
    void markFaulty(version, undefined, 'damaged');
  }

  warnOf(refusal: Refusal, { file: originalFile, original }: FileRecord, { file, coding, version }: Variant): void {
    if (refusal === 'gone' || refusal === 'unreadable' || !version?.verification) return;
    const isWindow = refusal === 'unusable' && (coding === ZSTD.name || coding === DCZ);
    // One edit of an original is one cause, however many siblings it outdates.
    const edit = original && refusal !== 'unusable' && version.verification.original;
    const cause = edit ? `${originalFile} ${edit.size} ${edit.ctimeMs}` : file;
    const message = `${quote(file)} ${describeFault(refusal, coding)}, so it is not sent. Compress the file again.`;
    this.#settings.warn(isWindow ? 'ZSTD_WINDOW' : WARNING_CODES[refusal], file, message, cause);
  }

  #verify(record: FileRecord, variant: Variant, version: FileVersion, original: Stats | undefined, attempt: Attempt) {
    const needsReference =
      variant.coding === DCZ || (!canDecode(variant.coding) && this.#verifier.needsComparison(version.stats, original));
    if (needsReference) return this.#verifyByReference(record, variant, version, original, attempt);
    return this.#verifier.verify(variant, version, record.file, original);
  }

  /** A form that cannot be decoded here was made along with the siblings that can. If those are stale, so is it. */
  async #verifyByReference(
    record: FileRecord,
    variant: Variant,
    version: FileVersion,
    original: Stats | undefined,
    attempt: Attempt,
  ) {
    let referenceSibling: Stats | undefined;
    for (const sibling of record.siblings) {
      if (variant.coding !== DCZ && !canDecode(sibling.coding)) continue;
      const result = await this.confirm(record, sibling, 'from disk', attempt);
      if (result === 'stale') return result;
      if (typeof result === 'string') continue;
      referenceSibling = result.version.stats;
      break;
    }
    if (variant.coding !== DCZ) return this.#verifier.verify(variant, version, record.file, original);
    const source = original ?? referenceSibling;
    // A delta alone is no file.
    return source ? this.#verifier.onDelta(variant, version, original, source, this.index.readAt) : 'gone';
  }

  /** A sibling that cannot be read gives way to the next choice. An original has none. */
  #failed(record: FileRecord, variant: Variant, error: unknown): Refusal {
    if (hasChanged(error)) throw error instanceof FileChangedError ? error : new FileChangedError(error);
    const { code, syscall } = toError(error);
    if (!syscall) throw error;
    if (variant === record.original) throw asServerError(error);
    const message = `${quote(variant.file)} is not sent: it or its original cannot be read (${String(code)}).`;
    this.#settings.warn('UNREADABLE', variant.file, message);
    return 'unreadable';
  }
}

/** `docs.gz` is no sibling of a folder `docs`, and a sibling is not lone just because its original cannot be seen. */
function mayHaveSiblings(original: StatResult): boolean {
  return isStats(original) ? !original.isDirectory() : isNotFound(original);
}
