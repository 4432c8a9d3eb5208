import { canDecode } from '../common/decode';
import { IDENTITY } from '../common/encodings';
import type { FileRecord, Variant } from './record';
import type { RequestPreferences } from './request/preferences';

export interface Candidate {
  readonly variant: Variant;
  /** `if named`: only if the request names its ETag. `decoded`: for a client that does not accept its coding. */
  readonly way: 'as it is' | 'if named' | 'decoded';
}

/** The forms to try, best first. The first that is on disk and sound is sent. */
export function rankVariants(
  preferences: RequestPreferences,
  { original, siblings, deltas }: FileRecord,
  prefersOriginal = false,
): Candidate[] {
  const acceptable: Variant[] = [];
  const delta = preferences.dictionary && deltas.find(({ dictionary }) => dictionary === preferences.dictionary);
  if (delta) acceptable.push(delta);
  for (const coding of preferences.codings) {
    const variant = coding === IDENTITY ? original : siblings.find((sibling) => sibling.coding === coding);
    if (variant) acceptable.push(variant);
  }

  const candidates: Candidate[] = [];
  // A client that resumes a download says which bytes it has.
  if (preferences.requestedTags) for (const variant of acceptable) candidates.push({ variant, way: 'if named' });
  if (original && (prefersOriginal || preferences.isRangeOfOriginal))
    candidates.push({ variant: original, way: 'as it is' });
  for (const variant of acceptable)
    if (!(variant === delta && preferences.range)) candidates.push({ variant, way: 'as it is' });
  // With nothing acceptable, the client gets the original bytes all the same.
  if (original && !acceptable.includes(original)) candidates.push({ variant: original, way: 'as it is' });
  for (const variant of siblings) if (canDecode(variant.coding)) candidates.push({ variant, way: 'decoded' });
  return candidates;
}
