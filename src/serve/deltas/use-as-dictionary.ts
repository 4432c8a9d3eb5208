import type { IncomingMessage, ServerResponse } from 'node:http';
import { basename } from 'node:path';
import { unescape } from 'node:querystring';
import parseUrl from 'parseurl';
import { quote } from '../../common/primitives/quote';
import { lifetimeOf } from '../http/cache-control';
import type { Warn } from '../options/warnings';
import type { DictionaryPattern } from '../store/delta-listing';
import type { FileRecord } from '../store/variants';

/** Tells the browser to keep the file for the deltas of the next release. The other headers must be final. */
export function offerAsDictionary(req: IncomingMessage, res: ServerResponse, record: FileRecord, warn: Warn): void {
  if (!record.deltas) return;
  const { file } = record;
  const { pattern, dictionaries } = record.deltas;
  const hasDeltas = dictionaries.length > 0;
  // Chromium would store a 206 response as if it were the whole dictionary.
  if ((!pattern && !hasDeltas) || res.statusCode === 206) return;
  // Browsers use a dictionary only while it is fresh in their cache.
  if (lifetimeOf(res.getHeader('cache-control')) === 0) {
    if (!hasDeltas) return;
    const message =
      `${quote(file)} has deltas but no cache lifetime, so browsers never ask for them. ` +
      'Give immutablePaths a rule that matches this file. A preset misses a hash that reads like words.';
    warn('DELTAS_WITHOUT_LIFETIME', file, message, 'any file');
    return;
  }
  const match = pattern && matchFor(parseUrl.original(req)?.pathname ?? '', basename(file), pattern);
  // The pattern is ASCII, and then JSON escapes just as a structured field's string does.
  if (match && !res.hasHeader('use-as-dictionary'))
    res.setHeader('Use-As-Dictionary', `match=${JSON.stringify(match)}`);
}

/**
 * A relative URL pattern for the later versions of a file: `app-*.js`. Browsers compare it with a URL as it is spelt, so
 * it keeps the spelling of this one. Undefined unless the URL ends in the file's name.
 */
function matchFor(pathname: string, name: string, { before, after, padding }: DictionaryPattern): string | undefined {
  const spelt = pathname.slice(pathname.lastIndexOf('/') + 1);
  const hash = name.slice(before.length, -after.length);
  const start = spelt.lastIndexOf(hash);
  const [head, tail] = [spelt.slice(0, start), spelt.slice(start + hash.length)];
  if (start < 0 || /[^!-~]/.test(spelt) || unescape(head) !== before || unescape(tail) !== after) return undefined;
  return `${toLiteral(head)}*${toLiteral(tail)}${'{}'.repeat(padding)}`;
}

function toLiteral(text: string): string {
  // Outside a group, even an escaped colon would end a scheme.
  return text.replace(/[*+(){}\\]/g, '\\$&').replaceAll(':', '{\\:}');
}
