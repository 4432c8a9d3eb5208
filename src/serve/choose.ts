import { canDecode } from '../common/decode';
import { IDENTITY } from '../common/encodings';
import type { FileRecord, Form } from './record';
import type { Wants } from './request/wants';

export interface Offer {
  readonly form: Form;
  /** `if named`: only if the request names its ETag. `decoded`: for a client that does not accept its coding. */
  readonly way: 'as it is' | 'if named' | 'decoded';
}

/** The forms to try, best first. The first that is on disk and sound is sent. */
export function choose(wants: Wants, { original, siblings, deltas }: FileRecord, prefersOriginal = false): Offer[] {
  const acceptable: Form[] = [];
  const delta = wants.dictionary && deltas.find(({ dictionary }) => dictionary === wants.dictionary);
  if (delta) acceptable.push(delta);
  for (const coding of wants.codings) {
    const form = coding === IDENTITY ? original : siblings.find((sibling) => sibling.coding === coding);
    if (form) acceptable.push(form);
  }

  const offers: Offer[] = [];
  // A client that resumes a download says which bytes it has.
  if (wants.namedTags) for (const form of acceptable) offers.push({ form, way: 'if named' });
  if (original && (prefersOriginal || wants.countsDecodedBytes)) offers.push({ form: original, way: 'as it is' });
  for (const form of acceptable) if (!(form === delta && wants.range)) offers.push({ form, way: 'as it is' });
  // With nothing acceptable, the client gets the original bytes all the same.
  if (original && !acceptable.includes(original)) offers.push({ form: original, way: 'as it is' });
  for (const form of siblings) if (canDecode(form.coding)) offers.push({ form, way: 'decoded' });
  return offers;
}
