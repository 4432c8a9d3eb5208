import { rankVariants } from './rank-variants';
import { entityTag, isStats, type SelectedVariant } from './record';
import type { RequestPreferences } from './request/preferences';
import { mayHoldShortName } from './store/short-names';
import type { Attempt, Store } from './store/store';

/** Why a path gave no file. */
export interface Miss {
  readonly isFolder: boolean;
  /** That of its `stat`. */
  readonly error: NodeJS.ErrnoException | undefined;
}

export function isSelected(found: SelectedVariant | Miss): found is SelectedVariant {
  return 'variant' in found;
}

/** The best form of one path that is on disk and sound. */
export async function selectVariant(
  store: Store,
  path: string,
  preferences: RequestPreferences,
  attempt: Attempt,
  notes: string[] | undefined,
): Promise<SelectedVariant | Miss> {
  if (mayHoldShortName(path) && (await store.isAlias(path))) return { isFolder: false, error: undefined };
  const record = await store.records.of(path, attempt);
  for (const { variant, way } of rankVariants(preferences, record, attempt.prefersOriginal)) {
    const use = way === 'decoded' ? way : preferences.range ? 'from disk' : 'from memory';
    const result = await store.confirm(record, variant, use, attempt);
    if (typeof result === 'string') {
      if (variant !== record.original) notes?.push(`${variant.coding} is ${result}`);
      store.warnOf(result, record, variant);
    } else if (way !== 'if named' || preferences.requestedTags?.includes(entityTag(result))) return result;
  }
  store.records.forgetIfEmpty(path, record);
  const found = await store.statOriginal(record, attempt);
  return found && isStats(found)
    ? { isFolder: found.isDirectory(), error: undefined }
    : { isFolder: false, error: found };
}
