import type { Stats } from 'node:fs';
import { canDecode } from '../../common/decode';
import { asServerError, FileChangedError, hasChanged, isNotFound, toError } from '../../common/errors';
import { describeFault, isZstdBased } from '../../common/faults';
import { quote } from '../../common/option-checks';
import type { Settings } from '../options/settings';
import { asFile, isStats } from '../record';
import type { Candidate, FileRecord, Rejection, SelectedVariant, StatResult, Variant } from '../record';
import { BodyCache } from './body-cache';
import { FileReader } from './file-reader';
import { SiblingVerifier } from './sibling-verifier';
import { StatCache, type Freshness } from './stat-cache';

/** After this many, stop waiting for a file to hold still, and send the original as it is. */
const RESTARTS_BEFORE_ORIGINAL = 2;

const WARNING_CODES = { stale: 'STALE_SIBLING', damaged: 'DAMAGED_SIBLING', unusable: 'UNUSABLE_SIBLING' } as const;

/** One try at answering a request. */
export interface Attempt extends Freshness {
  readonly prefersOriginal?: boolean;
}

/** Checks candidates against the disk, and caches what it learns. A change under a request is a FileChangedError. */
export class Store {
  readonly stats: StatCache;
  readonly bodies: BodyCache | undefined;
  readonly verifier: SiblingVerifier;
  readonly #reader: FileReader;

  constructor(private readonly settings: Pick<Settings, 'cache' | 'etag' | 'verify' | 'warn'>) {
    const { cache, etag, verify } = settings;
    this.stats = new StatCache(cache?.revalidateMs ?? 0);
    this.bodies = cache && new BodyCache(cache);
    this.verifier = new SiblingVerifier(verify);
    this.#reader = new FileReader(this.bodies, etag);
  }

  beginAttempt(restarts: number): Promise<Attempt> {
    const next = this.stats.nextTurn();
    if (restarts === 0) return next;
    return next.then(({ turn }) => ({ turn, time: Infinity, prefersOriginal: restarts >= RESTARTS_BEFORE_ORIGINAL }));
  }

  /** What is on disk under the record's own name. */
  statOriginal({ original }: FileRecord, attempt: Attempt): StatResult | Promise<StatResult> | undefined {
    return original && this.stats.get(original, attempt);
  }

  /** Confirms that a candidate is on disk, and that it holds what its original holds now. */
  async loadAndVerify(
    record: FileRecord,
    { variant, isDecoded = false, verify }: Candidate,
    attempt: Attempt,
    mayUseCache = false,
  ): Promise<SelectedVariant | Rejection> {
    // Both calls start before either is awaited, so that they run side by side.
    const pendingOriginal = this.statOriginal(record, attempt);
    const pendingVariant = this.stats.get(variant, attempt);
    const originalResult = await pendingOriginal;
    const stats = asFile(await pendingVariant);
    if (!stats || (originalResult && !mayHaveSiblings(originalResult))) return 'gone';

    const original = asFile(originalResult);
    const isOriginal = variant === record.original;
    const keepsChanging = isOriginal && attempt.prefersOriginal === true;
    const wantsBody = mayUseCache && !isDecoded;
    try {
      const version = await this.#reader.load(variant, stats, wantsBody);
      const body = wantsBody ? this.bodies?.get(version) : undefined;
      const selected = { record, variant, version, body, original, isDecoded, keepsChanging };
      const fault = isOriginal ? undefined : await (verify ? verify(selected) : this.#verifySibling(selected, attempt));
      // What browsers cannot read may still be decoded here.
      return fault && !(fault === 'unusable' && isDecoded) ? fault : selected;
    } catch (error) {
      if (!keepsChanging || !hasChanged(error)) return this.#rejectOrThrow(variant, isOriginal, error);
      const version = { stats, digest: undefined };
      return { record, variant, version, body: undefined, original, isDecoded, keepsChanging };
    }
  }

  /** The first of `siblings` that is up to date, unless a stale one comes before it. */
  async findReferenceSibling(
    record: FileRecord,
    siblings: readonly Variant[],
    attempt: Attempt,
  ): Promise<Stats | 'stale' | undefined> {
    for (const variant of siblings) {
      const result = await this.loadAndVerify(record, { variant }, attempt);
      if (result === 'stale') return result;
      if (typeof result !== 'string') return result.version.stats;
    }
    return undefined;
  }

  warnOf(rejection: Rejection, record: FileRecord, { file, coding, version }: Variant): void {
    if (rejection === 'gone' || rejection === 'unreadable' || !version?.verification) return;
    const code = rejection === 'unusable' && isZstdBased(coding) ? 'ZSTD_WINDOW' : WARNING_CODES[rejection];
    // One edit of an original is one cause, however many siblings it outdates.
    const edit = record.original && rejection !== 'unusable' && version.verification.original;
    const cause = edit ? `${record.file} ${edit.size} ${edit.ctimeMs}` : file;
    const message = `${quote(file)} ${describeFault(rejection, coding)}, so it is not sent. Compress the file again.`;
    this.settings.warn(code, file, message, cause);
  }

  /** A sibling that Node cannot decode was made along with those that it can. If they are stale, so is it. */
  #verifySibling(selected: SelectedVariant, attempt: Attempt): Rejection | undefined | Promise<Rejection | undefined> {
    const { record, variant, version, original } = selected;
    if (canDecode(variant.coding) || !this.verifier.needsComparison(version.stats, original)) {
      return this.verifier.verify(selected);
    }
    const decodable = record.siblings.filter(({ coding }) => canDecode(coding));
    return this.findReferenceSibling(record, decodable, attempt).then((reference) =>
      reference === 'stale' ? reference : this.verifier.verify(selected),
    );
  }

  /** A sibling that cannot be read gives way to the next candidate. An original has none. */
  #rejectOrThrow({ file }: Variant, isOriginal: boolean, error: unknown): Rejection {
    if (hasChanged(error)) throw error instanceof FileChangedError ? error : new FileChangedError(error);
    const { code, syscall } = toError(error);
    if (!syscall) throw error;
    if (isOriginal) throw asServerError(error);
    const message = `${quote(file)} is not sent: it or its original cannot be read (${String(code)}).`;
    this.settings.warn('UNREADABLE', file, message);
    return 'unreadable';
  }
}

/** `docs.gz` is no sibling of a folder `docs`, and a sibling is not lone just because its original cannot be seen. */
function mayHaveSiblings(original: StatResult): boolean {
  return isStats(original) ? !original.isDirectory() : isNotFound(original);
}
