import type { IncomingMessage } from 'node:http';
import createDebug from 'debug';
import { BUILT_IN_ENCODINGS, type Encoding } from '../../common/names/encodings';
import { quote } from '../../common/primitives/quote';
import type { Lookup } from '../request/preferences';
import type { Resolution } from '../select/resolve-path';
import type { SelectedVariant } from '../store/variants';

const debug = createDebug('serve-precompressed');

/** A list for what happens to a request and why, if debug output is on. */
export function startNotes(): string[] | undefined {
  return debug.enabled ? [] : undefined;
}

export function log(req: IncomingMessage, outcome: string, notes: readonly string[] = []): void {
  if (debug.enabled) debug('%s %s: %s', req.method, quote(req.url), [outcome, ...new Set(notes)].join('; '));
}

/** Logs which file was sent, and why each better coding was passed over. `notes` has the faults that were found. */
export function explain(lookup: Lookup, result: Resolution, encodings: readonly Encoding[]): void {
  const { req, notes = [] } = lookup;
  if (result.kind === 'file') log(req, 'sent', [...reasonsFor(result, lookup, encodings), ...notes]);
  else log(req, result.kind === 'redirect' || result.isFolder ? 'a folder' : 'not found', notes);
}

function reasonsFor(selected: SelectedVariant, { preferences, notes = [] }: Lookup, encodings: readonly Encoding[]) {
  const { variant, record, isDecoded, body } = selected;
  const isNoted = (coding: string) => notes.some((note) => note.startsWith(`${coding} `));
  const reasons = [
    `${quote(variant.file)} (${variant.coding}, ${isDecoded ? 'decoded' : body ? 'from memory' : 'from disk'})`,
  ];
  const isOtherKind = variant !== record.original && !record.siblings.includes(variant);
  const enabled = encodings.map(({ name }) => name);

  for (const name of new Set([...BUILT_IN_ENCODINGS.map((encoding) => encoding.name), ...enabled])) {
    if (isOtherKind || (name === variant.coding && !isDecoded)) break;
    const isOffered = record.siblings.some(({ coding }) => coding === name);
    if (!isOffered) reasons.push(`${name} ${enabled.includes(name) ? 'has no known sibling' : 'is not enabled'}`);
    else if (!preferences.codings.includes(name)) reasons.push(`${name} is not accepted`);
    else if (!isNoted(name))
      reasons.push(preferences.isRangeOfOriginal ? 'a Range refers to the original' : `${name} ranks lower`);
  }
  return reasons;
}
