import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { IDENTITY } from '../../common/names/encodings';
import type { MiddlewareSettings } from '../options/settings';
import type { Attempt } from '../store/stat-cache';
import { createNegotiate } from './negotiate';

/** What a request's headers ask for. */
export interface RequestPreferences {
  /** Best first. `identity` is one of them. */
  readonly codings: readonly string[];
  /** A `Range` header that counts in bytes. */
  readonly range: string | undefined;
  /** Without `If-Range`, a range counts uncompressed bytes, since the client cannot know which coding it would get. */
  readonly isRangeOfOriginal: boolean;
  /** The ETags in `If-Range` or `If-Match`. */
  readonly requestedTags: string | undefined;
  /** The request's headers, if it is a conditional request. */
  readonly conditions: IncomingHttpHeaders | undefined;
}

/** One attempt to find the file for one request. */
export interface Lookup {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  readonly preferences: RequestPreferences;
  readonly attempt: Attempt;
  /** Why variants were passed over, if debug output is on. */
  readonly notes: string[] | undefined;
}

export function createPreferencesReader(settings: MiddlewareSettings): (req: IncomingMessage) => RequestPreferences {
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

/** Drops the conditions and the range. They do not apply to an error page, or to the response to a POST. */
export function wholeFile({ codings }: RequestPreferences): RequestPreferences {
  return { codings, range: undefined, isRangeOfOriginal: false, requestedTags: undefined, conditions: undefined };
}
