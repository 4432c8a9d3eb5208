// Preconditions and ranges (RFC 9110, sections 13 and 14), read with the libraries and the leniency of serve-static.
import type { IncomingHttpHeaders, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import fresh from 'fresh';
import createError from 'http-errors';
import parseRange from 'range-parser';
import { hasFixedTime } from '../../common/files/version';
import { entityTag, varyOf, type SelectedVariant } from '../store/variants';

/** The bytes of a file to send. Both ends are included, as in `Content-Range`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
  /** Whether they answer a `Range`, with status 206. */
  readonly isPartial: boolean;
}

export interface Validators {
  readonly etag: string | undefined;
  readonly 'last-modified': string | undefined;
}

/** The response's validators, without those that come from a placeholder date, which is the same in every release. */
export function validatorsOf(selected: SelectedVariant, sent: OutgoingHttpHeaders): Validators {
  const { stats, digest } = selected.version;
  const etag = sent.etag?.toString();
  const lastModified = sent['last-modified']?.toString();
  if (!hasFixedTime(stats)) return { etag, 'last-modified': lastModified };
  return {
    etag: !digest && etag === entityTag(selected) ? undefined : etag,
    'last-modified': lastModified === stats.mtime.toUTCString() ? undefined : lastModified,
  };
}

export function assertPreconditions(
  conditions: IncomingHttpHeaders,
  etag: string | undefined,
  lastModified = '',
): void {
  const tags = conditions['if-match'];
  const since = Date.parse(conditions['if-unmodified-since'] ?? '');
  const isMet = tags
    ? fresh({ 'if-none-match': tags }, { etag })
    : Number.isNaN(since) || Date.parse(lastModified) <= since;
  if (!isMet) throw createError(412);
}

export function isNotModified(conditions: IncomingHttpHeaders, validators: Validators): boolean {
  return fresh(conditions, { ...validators });
}

/** Whether `If-Range` proves that the client's partial download came from this variant and version. */
export function mayResume(
  { 'if-range': named }: IncomingHttpHeaders,
  validators: Validators,
  selected: SelectedVariant,
): boolean {
  if (!named) return true;
  // A date, or an ETag that the app has set, cannot tell one coding from another.
  if (varyOf(selected.record)) return named === validators.etag && named === entityTag(selected);
  if (named.includes('"')) return validators.etag !== undefined && named.includes(validators.etag);
  return Date.parse(named.toString()) === Date.parse(validators['last-modified'] ?? '');
}

/** Undefined for a header that is malformed or asks for several parts, which gets the whole file. */
export function parseByteRange(range: string, size: number): ByteRange | undefined {
  const parts = parseRange(size, range, { combine: true });
  if (parts === -1) throw createError(416, { headers: { 'Content-Range': `bytes */${size}` } });
  return parts !== -2 && parts.length === 1 && parts[0] ? { ...parts[0], isPartial: true } : undefined;
}

export function lengthOf({ start, end }: ByteRange): number {
  return end - start + 1;
}

export function setLength(res: ServerResponse, range: ByteRange, size: number): void {
  if (range.isPartial) res.setHeader('Content-Range', `bytes ${range.start}-${range.end}/${size}`);
  res.setHeader('Content-Length', lengthOf(range));
}
