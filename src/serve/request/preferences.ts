import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { IDENTITY } from '../../common/names/encodings';
import type { Settings } from '../options/settings';
import { createNegotiate } from './negotiate';

/** What a request's headers ask for. */
export interface RequestPreferences {
  /** Best first. `identity` is one of them. */
  readonly codings: readonly string[];
  /** A `Range` header that counts in bytes. */
  readonly range: string | undefined;
  /** A client that asks for a range without `If-Range` knows nothing of codings. */
  readonly isRangeOfOriginal: boolean;
  /** The ETags in `If-Range` or `If-Match`. */
  readonly requestedTags: string | undefined;
  /** The headers, if any of them is an `If-`. */
  readonly conditions: IncomingHttpHeaders | undefined;
}

export function createPreferencesReader(
  settings: Pick<Settings, 'acceptRanges' | 'encodings' | 'orderPreference'>,
): (req: IncomingMessage) => RequestPreferences {
  const negotiate = createNegotiate(settings);
  return ({ headers }) => {
    const codings = negotiate(headers['accept-encoding']);
    const range = settings.acceptRanges && headers.range && /^ *bytes=/.test(headers.range) ? headers.range : undefined;
    const ifRange = range && headers['if-range']?.toString();
    const named = ifRange || headers['if-match'];
    const isConditional =
      named || headers['if-none-match'] || headers['if-modified-since'] || headers['if-unmodified-since'];
    return {
      codings,
      range,
      isRangeOfOriginal: range !== undefined && !ifRange && codings.includes(IDENTITY),
      requestedTags: named?.includes('"') ? named : undefined,
      conditions: isConditional ? headers : undefined,
    };
  };
}

/** For a response that is not the resource which the request's conditions and range are about. */
export function wholeFile({ codings }: RequestPreferences): RequestPreferences {
  return { codings, range: undefined, isRangeOfOriginal: false, requestedTags: undefined, conditions: undefined };
}
