import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { DCZ } from '../../common/deltas';
import { IDENTITY } from '../../common/encodings';
import type { Settings } from '../options/settings';
import { acceptsByName, createNegotiate } from './negotiate';

/** What a request's headers ask for. */
export interface RequestPreferences {
  /** Best first. `identity` is one of them. */
  readonly codings: readonly string[];
  /** The SHA-256, in hex, of an old file that the client holds and may be sent a delta against. */
  readonly dictionary: string | undefined;
  /** A `Range` header that counts in bytes. */
  readonly range: string | undefined;
  /** A client that asks for a range out of the blue knows nothing of codings. */
  readonly isRangeOfOriginal: boolean;
  /** The ETags in `If-Range` or `If-Match`. */
  readonly requestedTags: string | undefined;
  /** The headers, if any of them is an `If-`. */
  readonly conditions: IncomingHttpHeaders | undefined;
}

/** Those that earlier middleware has set on the response. */
type HeadersSoFar = Pick<ServerResponse, 'getHeader'>;

/** A SHA-256 as a structured field's byte sequence (RFC 9651, section 3.3.5). */
const AVAILABLE_DICTIONARY = /^:([A-Za-z0-9+/]{43})=?:$/;

export function createPreferencesReader(
  settings: Pick<Settings, 'acceptRanges' | 'enableDeltas' | 'encodings' | 'orderPreference'>,
): (req: IncomingMessage, res: HeadersSoFar) => RequestPreferences {
  const negotiate = createNegotiate(settings);
  return ({ headers }, res) => {
    const codings = negotiate(headers['accept-encoding']);
    const range = settings.acceptRanges && headers.range && /^ *bytes=/.test(headers.range) ? headers.range : undefined;
    const ifRange = range && headers['if-range']?.toString();
    const named = ifRange || headers['if-match'];
    const isConditional =
      named || headers['if-none-match'] || headers['if-modified-since'] || headers['if-unmodified-since'];
    return {
      codings,
      dictionary: settings.enableDeltas ? heldDictionary(headers, res) : undefined,
      range,
      isRangeOfOriginal: range !== undefined && !ifRange && codings.includes(IDENTITY),
      requestedTags: named?.includes('"') ? named : undefined,
      conditions: isConditional ? headers : undefined,
    };
  };
}

/** For an answer that is not the resource which the request's conditions and range are about. */
export function wholeFile(preferences: RequestPreferences): RequestPreferences {
  return {
    ...preferences,
    range: undefined,
    isRangeOfOriginal: false,
    requestedTags: undefined,
    conditions: undefined,
  };
}

function heldDictionary(headers: IncomingHttpHeaders, res: HeadersSoFar): string | undefined {
  const offered = headers['available-dictionary'];
  const base64 = offered && AVAILABLE_DICTIONARY.exec(String(offered))?.[1];
  if (!base64 || !acceptsByName(headers, DCZ) || !mayReadResponse(headers, res)) return undefined;
  return Buffer.from(base64, 'base64').toString('hex');
}

/** A delta's size would tell another site something of its content (RFC 9842, section 9.3.3). */
function mayReadResponse(headers: IncomingHttpHeaders, res: HeadersSoFar): boolean {
  const { 'sec-fetch-site': site = 'same-origin', 'sec-fetch-mode': mode = 'same-origin' } = headers;
  if (site === 'same-origin' || mode === 'same-origin' || mode === 'navigate') return true;
  const allowed = res.getHeader('access-control-allow-origin')?.toString();
  return mode === 'cors' && headers.origin !== undefined && (allowed === '*' || allowed === headers.origin);
}
