import { Deltas } from './deltas/deltas';
import type { Lookup } from './lookup';
import type { Settings } from './options/settings';
import { rankVariants } from './rank-variants';
import { entityTag, isStats, type SelectedVariant } from './record';
import { Records } from './store/records';
import { mayHoldShortName, holdsShortName } from './store/short-names';
import { SiblingIndex } from './store/sibling-index';
import type { Store } from './store/store';

/** Why a path gave no file. */
export interface Miss {
  readonly isFolder: boolean;
  /** That of its `stat`. */
  readonly error: NodeJS.ErrnoException | undefined;
}

export function isSelected(result: SelectedVariant | Miss): result is SelectedVariant {
  return 'variant' in result;
}

/** Selects among the variants of the files below one root. */
export class VariantSelector {
  readonly index: SiblingIndex;
  readonly #records: Records;
  readonly #deltas: Deltas | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly store: Store,
  ) {
    this.index = new SiblingIndex(settings);
    this.#records = new Records(settings, this.index, store);
    this.#deltas = settings.enableDeltas ? new Deltas(settings, this.index, store) : undefined;
  }

  /** The best variant of one path that is on disk and up to date. */
  async select(path: string, lookup: Lookup): Promise<SelectedVariant | Miss> {
    const { preferences, attempt, notes } = lookup;
    if (mayHoldShortName(path) && this.settings.dotfiles !== 'allow' && (await holdsShortName(path, this.settings)))
      return { isFolder: false, error: undefined };
    const record = await this.#records.get(path, attempt);
    const candidates = rankVariants(preferences, record, attempt.prefersOriginal);
    if (this.#deltas) candidates.unshift(...(await this.#deltas.candidatesFor(path, record, lookup)));

    for (const candidate of candidates) {
      const result = await this.store.confirm(record, candidate, attempt, !preferences.range);
      if (typeof result === 'string') {
        if (candidate.variant !== record.original) notes?.push(`${candidate.variant.coding} is ${result}`);
        this.store.warnOf(result, record, candidate.variant);
      } else if (!candidate.needsTag || preferences.requestedTags?.includes(entityTag(result))) return result;
    }
    this.#records.forgetIfEmpty(path, record);
    const result = await this.store.statOriginal(record, attempt);
    return result && isStats(result)
      ? { isFolder: result.isDirectory(), error: undefined }
      : { isFolder: false, error: result };
  }
}
