import type { Stats } from 'node:fs';
import { canDecode } from '../common/decode';
import { IDENTITY } from '../common/encodings';
import { FileChangedError, isNotFound, toError } from '../common/errors';
import { quote } from '../common/option-checks';
import { looksAlike } from '../common/version';
import { describeContent, type Content } from './contents';
import { entityTag } from './headers';
import type { Resource, Variant } from './resource';
import { asFile } from './shared-stats';
import type { Exchange } from './site';

/** After this many, stop chasing siblings that keep changing and send the original. */
const RESTARTS_BEFORE_ORIGINAL = 2;

/** One version of one file, and the way to send it. */
export interface Choice {
  readonly resource: Resource;
  readonly variant: Variant;
  readonly content: Content;
  /** A lone sibling, for a client that cannot take it as it is. */
  readonly isDecoded: boolean;
  readonly isFallback?: boolean;
  readonly hasDeltas?: boolean;
  /** The URLs for which a browser may keep this file as a dictionary. */
  readonly match?: string | undefined;
}

export async function choose(exchange: Exchange, resource: Resource): Promise<Choice | undefined> {
  const { headers, accepted } = exchange;
  const { original, siblings } = resource;
  const resumedTag = isRanged(exchange) ? headers['if-range'] : undefined;
  const namedTags = resumedTag ?? headers['if-match'];
  // A client that asks for a range out of the blue counts in decoded bytes.
  const needsOriginal = isRanged(exchange) && !resumedTag && accepted.includes(IDENTITY);
  const plain = original && { file: resource.file, coding: IDENTITY, found: undefined };

  const acceptable: Variant[] = [];
  if (plain && (needsOriginal || exchange.restarts >= RESTARTS_BEFORE_ORIGINAL)) acceptable.push(plain);
  for (const coding of accepted) {
    const variant = coding === IDENTITY ? plain : siblings.find((sibling) => sibling.coding === coding);
    if (variant) acceptable.push(variant);
  }
  if (needsOriginal && plain && siblings.length > 0) exchange.notes?.push('a range counts in decoded bytes');

  if (namedTags?.includes('"')) {
    for (const variant of acceptable) {
      const choice = await consider(exchange, resource, variant, false);
      if (choice && namedTags.includes(entityTag(choice))) return choice;
    }
  }
  // With nothing acceptable, the client gets the original bytes all the same.
  for (const variant of plain ? [...acceptable, plain] : acceptable) {
    const choice = await consider(exchange, resource, variant, false);
    if (choice) return choice;
  }
  for (const variant of siblings) {
    const choice = canDecode(variant.coding) && (await consider(exchange, resource, variant, true));
    if (choice) return choice;
  }
  return undefined;
}

async function consider(
  exchange: Exchange,
  resource: Resource,
  variant: Variant,
  isDecoded: boolean,
): Promise<Choice | undefined> {
  const { site, headers, notes } = exchange;
  const isOriginal = variant.coding === IDENTITY;
  const stats = isOriginal ? resource.original : asFile(await (variant.found ??= site.stats.stat(variant.file)));
  if (!stats) {
    notes?.push(`${variant.coding} is gone`);
    return undefined;
  }

  try {
    const content = await site.contents.load(variant.file, stats, !isDecoded && canComeFromMemory(headers));
    if (!(await looksAlike(variant.file, content.stats, stats))) site.stats.forget();
    const fault = isOriginal ? undefined : await site.verdicts.faultOf(resource, variant, content);
    // The window is a limit of browsers, which decoding here gets around.
    if (!fault || (fault === 'unusable' && isDecoded)) return { resource, variant, content, isDecoded };
    notes?.push(`${variant.coding} is ${fault}`);
    resource.hasStaleSibling ||= fault === 'stale';
    site.verdicts.warn(resource, variant, fault);
    return undefined;
  } catch (error) {
    return afterFailedRead(exchange, { resource, variant, isDecoded }, stats, error);
  }
}

function afterFailedRead(
  { site, notes, restarts }: Exchange,
  offer: Omit<Choice, 'content'>,
  stats: Stats,
  error: unknown,
): Choice | undefined {
  const { file, coding } = offer.variant;
  const hasChanged = error instanceof FileChangedError || isNotFound(error);
  if (coding === IDENTITY && (!hasChanged || restarts >= RESTARTS_BEFORE_ORIGINAL)) {
    // serve-static streams a file that never rests, and reports one that cannot be read.
    return { ...offer, content: describeContent(stats) };
  }
  if (hasChanged) throw new FileChangedError();
  const { code, syscall } = toError(error);
  if (!syscall) throw error;
  notes?.push(`${coding} is unreadable (${String(code)})`);
  site.settings.warn(
    'UNREADABLE',
    file,
    `${quote(file)} is not sent: it or its original cannot be read (${String(code)}).`,
  );
  return undefined;
}

export function isRanged({ headers, site }: Exchange): boolean {
  return headers.range !== undefined && site.settings.acceptRanges && /^ *bytes=/.test(headers.range);
}

/** Ranges and preconditions are left to `serve-static`. */
export function canComeFromMemory(headers: Exchange['headers']): boolean {
  return !headers.range && !headers['if-match'] && !headers['if-unmodified-since'];
}
