import type { IncomingMessage } from 'node:http';
import createDebug from 'debug';
import { BUILT_IN_ENCODINGS } from '../common/encodings';
import { quote } from '../common/option-checks';
import type { Choice } from './choose';
import type { Exchange } from './site';

const debug = createDebug('serve-precompressed');

export function startNotes(): string[] | undefined {
  return debug.enabled ? [] : undefined;
}

export function log(req: IncomingMessage, outcome: string, notes: readonly string[] = []): void {
  if (debug.enabled) debug('%s %s: %s', req.method, quote(req.url), [outcome, ...new Set(notes)].join('; '));
}

/** Which file was chosen, and why no coding that is normally better. Faults are noted where they are found. */
export function explain({ site, accepted, notes }: Exchange, choice: Choice, isFromMemory: boolean): string[] {
  const { variant, resource, isDecoded } = choice;
  const way = isDecoded ? 'decoded' : isFromMemory ? 'from memory' : 'from disk';
  const reasons = [`${quote(variant.file)} (${variant.coding}, ${way})`];
  const enabled = site.settings.encodings.map(({ name }) => name);

  for (const name of new Set([...BUILT_IN_ENCODINGS.map((encoding) => encoding.name), ...enabled])) {
    if (name === variant.coding && !isDecoded) break;
    const isOffered = resource.siblings.some(({ coding }) => coding === name);
    if (!isOffered) reasons.push(`${name} ${enabled.includes(name) ? 'has no known sibling' : 'is not enabled'}`);
    else if (!accepted.includes(name)) reasons.push(`${name} is not accepted`);
    else if (!notes?.some((note) => note.startsWith(`${name} `))) reasons.push(`${name} ranks lower`);
  }
  return reasons;
}
