import type { Stats } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import Negotiator from 'negotiator';
import { OpenFile } from '../common/bytes';
import { DCZ, deltaNameOf, findDeltaFault, groupDeltas, splitAroundHash } from '../common/deltas';
import { isOutdated } from '../common/faults';
import { isSameContent } from '../common/version';
import { canComeFromMemory, isRanged, type Choice } from './choose';
import type { Content } from './contents';
import { matchPatternFor } from './delta-headers';
import { entityTag } from './headers';
import { asFile } from './shared-stats';
import type { Exchange, Site } from './site';
import { remember } from './verdicts';

/** A SHA-256 as a structured field's byte sequence (RFC 9651, section 3.3.5). */
const AVAILABLE_DICTIONARY = /^:([A-Za-z0-9+/]{43})=?:$/;

/** Improves on the usual choice where the client holds the dictionary of a sound delta (RFC 9842). */
export async function withDeltas(exchange: Exchange, usual: Choice, candidate: string, path: string): Promise<Choice> {
  const { site, headers, restarts, notes } = exchange;
  const { file, hasStaleSibling } = usual.resource;
  const hashes = site.index.deltasOf(candidate) ?? (await listDeltas(file));
  // A pattern is relative to the URL, so it means something only where that ends in the file's name.
  const match = candidate === path ? matchPatternFor(basename(path)) : undefined;
  const choice = { ...usual, hasDeltas: hashes.length > 0, match };

  // The header only picks among hashes that came from the disk.
  const held = heldDictionary(headers);
  const hash = hashes.find((known) => known === held);
  // A stale sibling shows that the file has changed since the build, and so since its deltas were made.
  if (!hash || restarts > 0 || hasStaleSibling || !acceptsDelta(headers) || !mayReadResponse(headers)) {
    if (choice.hasDeltas)
      notes?.push(hash ? `${DCZ} is not accepted or not safe` : `${DCZ} has no dictionary at the client`);
    return choice;
  }
  const delta = await consider(exchange, choice, hash).catch(() => undefined);
  return delta && (!isRanged(exchange) || (headers['if-range'] ?? headers['if-match'])?.includes(entityTag(delta)))
    ? delta
    : choice;
}

/** For `live`. Only a hashed name is worth reading a folder for. */
async function listDeltas(file: string): Promise<readonly string[]> {
  if (!splitAroundHash(basename(file))) return [];
  const names = await readdir(dirname(file)).catch(() => []);
  return groupDeltas(names).get(basename(file)) ?? [];
}

function heldDictionary(headers: Exchange['headers']): string | undefined {
  const base64 = AVAILABLE_DICTIONARY.exec(String(headers['available-dictionary']))?.[1];
  return base64 && Buffer.from(base64, 'base64').toString('hex');
}

/** Only by name: `*` does not say that a client can use a dictionary. */
function acceptsDelta(headers: Exchange['headers']): boolean {
  return new Negotiator({ headers }).encodings().some((coding) => coding.toLowerCase() === DCZ);
}

/** A delta's size would tell another site something of its content (RFC 9842, section 9.3.3). */
function mayReadResponse(headers: Exchange['headers']): boolean {
  const { 'sec-fetch-site': site, 'sec-fetch-mode': mode } = headers;
  return (
    site === undefined || site === 'same-origin' || mode === undefined || mode === 'navigate' || mode === 'same-origin'
  );
}

async function consider({ site, headers, notes }: Exchange, usual: Choice, hash: string): Promise<Choice | undefined> {
  const { resource } = usual;
  const { original } = resource;
  const variant = { file: deltaNameOf(resource.file, hash), coding: DCZ, found: undefined };
  const stats = asFile(await site.stats.stat(variant.file));
  if (!stats) return undefined;
  const content = await site.contents.load(variant.file, stats, canComeFromMemory(headers));

  // Without an original, the lone sibling shows when the file last changed.
  const isStale = hasChangedUnder(content, original, original ?? usual.content.stats, site);
  const inspect = () =>
    OpenFile.with(variant.file, content.stats, (file) => findDeltaFault(file, hash, original?.size));
  // Staleness is remembered too, so that `refresh()` does not bring the delta back.
  const fault = await (isStale
    ? remember(content, original, Promise.resolve('stale'))
    : (content.verdict?.fault ?? remember(content, original, inspect())));
  if (!fault) return { ...usual, variant, content, isDecoded: false };
  notes?.push(`${DCZ} is ${fault}`);
  site.verdicts.warn(resource, variant, fault);
  return undefined;
}

/** The server has no dictionary to decode with, so any sign of a change counts. */
function hasChangedUnder({ stats, verdict }: Content, original: Stats | undefined, basis: Stats, site: Site) {
  if (verdict?.original && original && !isSameContent(verdict.original, original)) return true;
  if (isOutdated(stats, basis)) return true;
  // A release that was copied in before `refresh()` may have arrived in any order.
  const slackMs = basis.ctimeMs < site.index.readAt ? 1000 : 0;
  return basis.ctimeMs >= site.verdicts.startedAt && basis.ctimeMs > stats.ctimeMs + slackMs;
}
