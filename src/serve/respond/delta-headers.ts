import type { ServerResponse } from 'node:http';
import { splitAroundHash } from '../../common/deltas';

export function offerAsDictionary(res: ServerResponse, match: string): void {
  // The pattern is ASCII, and then JSON escapes just as a structured field's string does.
  if (!res.hasHeader('Use-As-Dictionary')) res.setHeader('Use-As-Dictionary', `match=${JSON.stringify(match)}`);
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
