import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import Negotiator from 'negotiator';
import { DCZ } from '../../common/names/derived-names';

/** A SHA-256 as a structured field's byte sequence (RFC 9651, section 3.3.5). */
const AVAILABLE_DICTIONARY = /^:([A-Za-z0-9+/]{43})=?:$/;

/** The SHA-256, in hex, of an old file that the client holds and may be sent a delta against. */
export function availableDictionary({ headers }: IncomingMessage, res: ServerResponse): string | undefined {
  const offered = headers['available-dictionary'];
  const base64 = offered && AVAILABLE_DICTIONARY.exec(String(offered))?.[1];
  if (!base64 || !acceptsDeltas(headers) || !mayReadResponse(headers, res)) return undefined;
  return Buffer.from(base64, 'base64').toString('hex');
}

/** The client must name `dcz`, since `*` does not show that it supports dictionaries. */
function acceptsDeltas(headers: IncomingHttpHeaders): boolean {
  return new Negotiator({ headers }).encodings().some((name) => name.toLowerCase() === DCZ);
}

/** A delta's size would tell another site something of its content (RFC 9842, section 9.3.3). */
function mayReadResponse(headers: IncomingHttpHeaders, res: ServerResponse): boolean {
  const { 'sec-fetch-site': site = 'same-origin', 'sec-fetch-mode': mode = 'same-origin' } = headers;
  if (site === 'same-origin' || mode === 'same-origin' || mode === 'navigate') return true;
  const allowed = res.getHeader('access-control-allow-origin')?.toString();
  return mode === 'cors' && headers.origin !== undefined && (allowed === '*' || allowed === headers.origin);
}
