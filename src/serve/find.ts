import { choose } from './choose';
import { entityTag, isStats, type Choice } from './record';
import type { Wants } from './request/wants';
import { mayHoldShortName } from './store/short-names';
import type { Attempt, Store } from './store/store';

/** Why a path gave no file. */
export interface Miss {
  readonly isFolder: boolean;
  /** That of its `stat`. */
  readonly error: NodeJS.ErrnoException | undefined;
}

export function isChoice(found: Choice | Miss): found is Choice {
  return 'form' in found;
}

/** The best form of one path that is on disk and sound. */
export async function find(
  store: Store,
  path: string,
  wants: Wants,
  attempt: Attempt,
  notes: string[] | undefined,
): Promise<Choice | Miss> {
  if (mayHoldShortName(path) && (await store.isAlias(path))) return { isFolder: false, error: undefined };
  const record = await store.records.of(path, attempt);
  for (const { form, way } of choose(wants, record, attempt.prefersOriginal)) {
    const use = way === 'decoded' ? way : wants.range ? 'from disk' : 'from memory';
    const result = await store.confirm(record, form, use, attempt);
    if (typeof result === 'string') {
      if (form !== record.original) notes?.push(`${form.coding} is ${result}`);
      store.warnOf(result, record, form);
    } else if (way !== 'if named' || wants.namedTags?.includes(entityTag(result))) return result;
  }
  store.records.forgetIfEmpty(path, record);
  const found = await store.lookAtOriginal(record, attempt);
  return found && isStats(found)
    ? { isFolder: found.isDirectory(), error: undefined }
    : { isFolder: false, error: found };
}
