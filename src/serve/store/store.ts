import type { Stats } from 'node:fs';
import { canDecode } from '../../common/formats/decode';
import { describeFault, isZstdBased } from '../../common/formats/faults';
import { asServerError, FileChangedError, hasChanged, isNotFound, toError } from '../../common/primitives/errors';
import { quote } from '../../common/primitives/quote';
import type { MiddlewareSettings } from '../options/settings';
import { BodyCache } from './body-cache';
import { FileReader, measureChangingFile } from './file-reader';
import { SiblingVerifier } from './sibling-verifier';
import { StatCache, type Attempt } from './stat-cache';
import {
  asFile,
  isDiskError,
  isStats,
  type Candidate,
  type FileRecord,
  type Rejection,
  type SelectedVariant,
  type StatResult,
  type Unreadable,
  type Variant,
} from './variants';

const WARNING_CODES = { stale: 'STALE_SIBLING', damaged: 'DAMAGED_SIBLING', unusable: 'UNUSABLE_SIBLING' } as const;

/** Checks candidates against the disk, and caches what it learns. A change under a request is a FileChangedError. */
export class Store {
  readonly statCache: StatCache;
  readonly bodies: BodyCache | undefined;
  readonly verifier: SiblingVerifier;
  readonly #reader: FileReader;

  constructor(private readonly settings: Pick<MiddlewareSettings, 'cache' | 'etag' | 'verify' | 'warn'>) {
    const { cache, etag, verify } = settings;
    this.statCache = new StatCache(cache?.revalidateMs ?? 0);
    this.bodies = cache && new BodyCache(cache);
    this.verifier = new SiblingVerifier(verify);
    this.#reader = new FileReader(this.bodies, etag);
  }

  /** Confirms that a candidate is on disk, and that it holds what its original holds now. */
  async loadAndVerify(
    record: FileRecord,
    { variant, isDecoded = false, verify }: Candidate,
    attempt: Attempt,
    mayUseCache = false,
  ): Promise<SelectedVariant | Rejection | Unreadable> {
    // Both calls start before either is awaited, so that they run side by side.
    const pendingOriginal = record.original && this.statCache.get(record.original, attempt);
    const pendingVariant = this.statCache.get(variant, attempt);
    const originalResult = await pendingOriginal;
    const variantResult = await pendingVariant;
    const isOriginal = variant === record.original;
    if (originalResult && !mayHaveSiblings(originalResult)) return 'gone';
    if (isDiskError(variantResult)) return this.#rejectOrThrow(variant, isOriginal, variantResult);
    const stats = asFile(variantResult);
    if (!stats) return 'gone';

    const original = asFile(originalResult);
    const keepsChanging = isOriginal && attempt.prefersOriginal === true;
    const wantsBody = mayUseCache && !isDecoded;
    try {
      const version = await Promise.resolve(this.#reader.load(variant, stats, wantsBody)).catch((error: unknown) => {
        if (keepsChanging && hasChanged(error)) return measureChangingFile(variant.file);
        throw error;
      });
      const body = wantsBody ? this.bodies?.get(version) : undefined;
      const selected: SelectedVariant = {
        kind: 'file',
        record,
        variant,
        version,
        body,
        original,
        isDecoded,
        keepsChanging,
      };
      if (isOriginal) return selected;
      const fault = await (verify ? verify(selected) : this.#verifySibling(selected, attempt));
      // A sibling that browsers cannot read can still be sent decoded.
      const isHarmless = fault === 'unusable' && isDecoded;
      return fault && !isHarmless ? fault : selected;
    } catch (error) {
      return this.#rejectOrThrow(variant, isOriginal, error);
    }
  }

  /** The stats of the first valid sibling, which holds the current content, or 'stale' if a stale one comes first. */
  async findReferenceSibling(
    record: FileRecord,
    siblings: readonly Variant[],
    attempt: Attempt,
  ): Promise<Stats | 'stale' | undefined> {
    for (const variant of siblings) {
      const result = await this.loadAndVerify(record, { variant }, attempt);
      if (result === 'stale') return result;
      if (typeof result !== 'string' && result.kind === 'file') return result.version.stats;
    }
    return undefined;
  }

  warnOf(rejection: Rejection, record: FileRecord, { file, coding, version }: Variant): void {
    if (rejection === 'gone' || !version?.verification) return;
    const code = rejection === 'unusable' && isZstdBased(coding) ? 'ZSTD_WINDOW' : WARNING_CODES[rejection];
    // Warns once for each edit of an original, and not once for each of its siblings.
    const edit = record.original && rejection !== 'unusable' && version.verification.original;
    const cause = edit ? `${record.file} ${edit.size} ${edit.ctimeMs}` : file;
    const message = `${quote(file)} ${describeFault(rejection, coding)}, so it is not sent. Compress the file again.`;
    this.settings.warn(code, file, message, cause);
  }

  /** A sibling that Node cannot decode counts as stale if a decodable sibling of the same file is stale. */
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

  /** An unreadable sibling is skipped for the next candidate. An unreadable original fails the request. */
  #rejectOrThrow({ file }: Variant, isOriginal: boolean, error: unknown): Unreadable {
    if (hasChanged(error)) throw error instanceof FileChangedError ? error : new FileChangedError(error);
    const { code, syscall } = toError(error);
    if (!syscall) throw error;
    if (isOriginal) throw asServerError(error);
    const message = `${quote(file)} is not sent: it or its original cannot be read (${String(code)}).`;
    this.settings.warn('UNREADABLE', file, message);
    return { kind: 'unreadable', error: toError(error) };
  }
}

/** `docs.gz` is no sibling of a folder `docs`, and an original that is unreadable does not count as missing. */
function mayHaveSiblings(original: StatResult): boolean {
  return isStats(original) ? !original.isDirectory() : isNotFound(original);
}
