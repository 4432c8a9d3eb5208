import type { ServerResponse } from 'node:http';
import vary from 'vary';
import { splitAroundHash } from '../common/deltas';
import type { Choice } from './choose';

const HAS_LIFETIME = /(?:^|[\s,])max-age="?0*[1-9]/i;
const IS_NEVER_FRESH = /(?:^|[\s,])no-(?:store|cache)\s*(?:,|$)/i;

/** Call it last: whether a file can serve as a dictionary depends on its final `Cache-Control`. */
export function setDeltaHeaders(res: ServerResponse, { hasDeltas, match }: Choice): void {
  if (hasDeltas) vary(res, ['Accept-Encoding', 'Available-Dictionary']);
  if (!match || res.hasHeader('Use-As-Dictionary')) return;
  // Browsers use only a fresh dictionary.
  const cacheControl = String(res.getHeader('Cache-Control'));
  if (HAS_LIFETIME.test(cacheControl) && !IS_NEVER_FRESH.test(cacheControl)) {
    // The pattern is ASCII, and then JSON escapes just as a structured field's string does.
    res.setHeader('Use-As-Dictionary', `match=${JSON.stringify(match)}`);
  }
}

/** A relative URL pattern for the later versions of a file: `app-*.js`. Undefined for a name with no hash. */
export function matchPatternFor(name: string): string | undefined {
  return splitAroundHash(name)?.map(toLiteral).join('*');
}

function toLiteral(text: string): string {
  return (
    encodeURI(text)
      // As browsers spell a path.
      .replace(/%5B|%5D/g, decodeURIComponent)
      .replace(/[?#]/g, encodeURIComponent)
      .replace(/[*+()]/g, '\\$&')
      // Outside a group, even an escaped colon would end a scheme.
      .replaceAll(':', '{\\:}')
  );
}
