import { canDecode } from '../../common/formats/decode';
import { IDENTITY } from '../../common/names/encodings';
import type { RequestPreferences } from '../request/preferences';
import type { Candidate, FileRecord, Variant } from '../store/variants';

/** The variants to try, best first. The first that is on disk and up to date is sent. */
export function rankVariants(
  { codings, requestedTags, isRangeOfOriginal }: RequestPreferences,
  { original, siblings }: FileRecord,
  prefersOriginal = false,
): Candidate[] {
  const acceptable: Variant[] = [];
  for (const coding of codings) {
    const variant = coding === IDENTITY ? original : siblings.find((sibling) => sibling.coding === coding);
    if (variant) acceptable.push(variant);
  }

  const candidates: Candidate[] = [];
  // A client that resumes a download names the ETag of the variant that it began with.
  if (requestedTags) for (const variant of acceptable) candidates.push({ variant, needsEtagMatch: true });
  if (original && (prefersOriginal || isRangeOfOriginal)) candidates.push({ variant: original });
  for (const variant of acceptable) candidates.push({ variant });
  // If the client accepts no variant, it gets the original instead of a 406.
  if (original && !acceptable.includes(original)) candidates.push({ variant: original });
  for (const variant of siblings) if (canDecode(variant.coding)) candidates.push({ variant, isDecoded: true });
  return candidates;
}
