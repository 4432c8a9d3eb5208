import { constants } from 'node:os';
import { join } from 'node:path';
import { asServerError } from '../../common/primitives/errors';
import { Deltas } from '../deltas/deltas';
import type { MiddlewareSettings } from '../options/settings';
import type { Lookup } from '../request/preferences';
import { KnownFiles } from '../store/known-files';
import { SiblingIndex } from '../store/sibling-index';
import type { Store } from '../store/store';
import { entityTag, isStats, type FileRecord, type SelectedVariant } from '../store/variants';
import { ExcludedFiles } from './excluded-files';
import { rankVariants } from './rank-variants';

/** Why a path gave no file. */
export interface Miss {
  readonly kind: 'miss';
  readonly isFolder: boolean;
  /** The error from the path's `stat`. */
  readonly error: NodeJS.ErrnoException | undefined;
}

/** A file that must not be served is reported exactly as one that does not exist. */
export function noSuchFile(path: string): Miss {
  const details = { code: 'ENOENT', errno: -constants.errno.ENOENT, syscall: 'stat', path };
  return { kind: 'miss', isFolder: false, error: Object.assign(new Error('no such file or directory'), details) };
}

/** Selects among the variants of the files below one root. */
export class VariantSelector {
  readonly index: SiblingIndex;
  readonly #knownFiles: KnownFiles;
  readonly #excluded: ExcludedFiles;
  readonly #deltas: Deltas | undefined;

  constructor(
    private readonly settings: MiddlewareSettings,
    private readonly store: Store,
  ) {
    this.index = new SiblingIndex(settings);
    this.#knownFiles = new KnownFiles(settings, this.index, store);
    this.#excluded = new ExcludedFiles(settings);
    this.#deltas = settings.enableDeltas ? new Deltas(settings, this.index, store) : undefined;
  }

  /** The best variant of one path that is on disk, up to date and not excluded. */
  async select(path: string, lookup: Lookup): Promise<SelectedVariant | Miss> {
    const record = await this.#knownFiles.get(path, lookup.attempt);
    if (!this.#excluded.mayExclude(path)) return this.#selectFrom(path, record, lookup);

    // An excluded name may still be a folder that has a visible index.
    const isExcluded = this.#excluded.isExcluded(record.path);
    const result = await (isExcluded ? this.#miss(path, record, lookup) : this.#selectFrom(path, record, lookup));
    let isHidden = isExcluded;
    if (result.kind === 'file') isHidden = await this.#excluded.isExcludedOnDisk(path, result);
    else if (result.isFolder) isHidden = await this.#excluded.isFolderExcluded(path);
    if (isHidden) lookup.notes?.push('the file is excluded');
    return isHidden ? noSuchFile(join(this.settings.root, path)) : result;
  }

  async #selectFrom(path: string, record: FileRecord, lookup: Lookup): Promise<SelectedVariant | Miss> {
    const { preferences, attempt, notes } = lookup;
    const candidates = rankVariants(preferences, record, attempt.prefersOriginal);
    if (this.#deltas) candidates.unshift(...(await this.#deltas.candidatesFor(path, record, lookup)));

    let readError: Error | undefined;
    for (const candidate of candidates) {
      const result = await this.store.loadAndVerify(record, candidate, attempt, !preferences.range);
      if (typeof result === 'string') {
        if (candidate.variant !== record.original) notes?.push(`${candidate.variant.coding} is ${result}`);
        this.store.warnOf(result, record, candidate.variant);
      } else if (result.kind === 'unreadable') {
        notes?.push(`${candidate.variant.coding} is unreadable`);
        readError ??= result.error;
      } else if (!candidate.needsEtagMatch || preferences.requestedTags?.includes(entityTag(result))) {
        return result;
      }
    }
    // A lone sibling is the file's only copy. As a miss, it would get a 404 or the fallback page, which caches keep.
    if (readError) throw asServerError(readError);
    return this.#miss(path, record, lookup);
  }

  async #miss(path: string, record: FileRecord, { attempt }: Lookup): Promise<Miss> {
    this.#knownFiles.forgetIfEmpty(path, record);
    const result = record.original && (await this.store.statCache.get(record.original, attempt));
    return result && isStats(result)
      ? { kind: 'miss', isFolder: result.isDirectory(), error: undefined }
      : { kind: 'miss', isFolder: false, error: result };
  }
}
