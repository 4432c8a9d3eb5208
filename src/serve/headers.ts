import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { extname } from 'node:path';
import fresh from 'fresh';
import mime from 'mime-types';
import vary from 'vary';
import { IDENTITY } from '../common/encodings';
import { quote } from '../common/option-checks';
import type { Choice } from './choose';
import { setDeltaHeaders } from './delta-headers';
import type { Exchange } from './site';
import { ONE_YEAR_IN_SECONDS } from './options/static-options';

const IMMUTABLE = `public, max-age=${ONE_YEAR_IN_SECONDS}, immutable`;
const BODY_HEADERS = ['content-encoding', 'content-language', 'content-length', 'content-range', 'content-type'];

/** Every way of sending takes its headers from here, so a client cannot tell the ways apart. */
export function setFileHeaders({ site: { settings }, res }: Exchange, choice: Choice): void {
  const { resource, variant, content, isDecoded, isFallback } = choice;
  const encoding = isDecoded ? IDENTITY : variant.coding;
  let present = res.getHeaders();

  if (encoding !== IDENTITY) res.setHeader('Content-Encoding', encoding);
  if (settings.setHeaders) {
    // Hooks written for express-static-gzip find the type already set on encoded answers.
    if (encoding !== IDENTITY && !present['content-type'])
      res.setHeader('Content-Type', contentType(resource.file, true));
    settings.setHeaders(res, variant.file, content.stats, { originalPath: resource.file, encoding });
    present = res.getHeaders();
  }

  if (!present['content-type']) res.setHeader('Content-Type', contentType(resource.file, encoding !== IDENTITY));
  if (resource.siblings.length > 0) {
    if (present.vary) vary(res, 'Accept-Encoding');
    else res.setHeader('Vary', 'Accept-Encoding');
  }
  if (isFallback) vary(res, 'Accept');
  if (settings.acceptRanges && !isDecoded && !present['accept-ranges']) res.setHeader('Accept-Ranges', 'bytes');
  if (!present['cache-control']) {
    const cacheControl = settings.immutablePaths?.(resource.path) ? IMMUTABLE : settings.cacheControl;
    if (cacheControl) res.setHeader('Cache-Control', cacheControl);
  }
  if (settings.lastModified && !present['last-modified']) res.setHeader('Last-Modified', content.lastModified);
  if (settings.etag && !present.etag) res.setHeader('ETag', entityTag(choice));
  if (settings.enableDeltas) setDeltaHeaders(res, choice);
  const lifetime = /(?:^|[\s,])max-age="?(\d+)/i.exec(String(res.getHeader('Cache-Control')))?.[1];
  const isPage = mime.lookup(extname(resource.file)) === 'text/html';
  if (isPage && Number(lifetime) > 30 * 24 * 60 * 60 && !settings.immutablePaths?.(resource.path)) {
    const message = `The page ${quote(resource.file)} is sent with a cache lifetime of over 30 days, so visitors will miss new releases. In setHeaders, go by originalPath: the path of the file sent may end in .br or .gz.`;
    settings.warn('LONG_LIVED_HTML', resource.file, message, '');
  }
}

/** Reproducible builds set every file's time to 1970, 1980 or 1985, so a validator made from it matches nothing. */
export function usableHeaders(headers: Exchange['headers'], choice: Choice): Exchange['headers'] {
  if (choice.content.stats.mtimeMs >= Date.UTC(1990, 0)) return headers;
  const usable = { ...headers, 'if-modified-since': undefined } as Exchange['headers'];
  for (const name of ['if-match', 'if-none-match', 'if-range'] as const) {
    const value = String(usable[name]);
    const isFromTime = !value.includes('"') || value.includes('W/"');
    if (usable[name] && value !== '*' && isFromTime && !(choice.content.digest && value.includes('"')))
      usable[name] = '""';
  }
  return usable;
}

/** Strong where the content was hashed; otherwise weak, in `serve-static`'s form. */
export function entityTag({ variant: { coding }, content: { digest, stats }, isDecoded }: Choice): string {
  const suffix = coding === IDENTITY ? '' : isDecoded ? `-${coding}-decoded` : `-${coding}`;
  if (digest) return `"${digest}${suffix}"`;
  return `W/"${stats.size.toString(16)}-${stats.mtime.getTime().toString(16)}${suffix}"`;
}

function contentType(file: string, isEncoded: boolean): string {
  const type = mime.lookup(extname(file));
  if (!type) return 'application/octet-stream';
  const charset = mime.charset(type);
  // express-static-gzip and serve-static spell the charset differently, and users' tests expect each spelling.
  return charset ? `${type}; charset=${isEncoded ? charset : charset.toLowerCase()}` : type;
}

/** Answers 304, under the same conditions as `send`, if the client holds what the response's headers describe. */
export function endIfNotModified({ headers, res }: Exchange): boolean {
  if (!headers['if-none-match'] && !headers['if-modified-since']) return false;
  const isCacheable = (res.statusCode >= 200 && res.statusCode < 300) || res.statusCode === 304;
  const present = res.getHeaders();
  if (!isCacheable || !fresh(headers, present)) return false;
  for (const name of BODY_HEADERS) if (name in present) res.removeHeader(name);
  res.statusCode = 304;
  res.end();
  return true;
}

/** Returns a function that puts the status and headers back as they are now. */
export function rememberResponse(res: ServerResponse): () => void {
  const { statusCode } = res;
  const saved: OutgoingHttpHeaders = res.getHeaders();
  // appendHeader changes a list in place.
  for (const name in saved) if (Array.isArray(saved[name])) saved[name] = [...saved[name]];

  return () => {
    if (res.headersSent) return;
    res.statusCode = statusCode;
    for (const name of res.getHeaderNames()) if (!(name in saved)) res.removeHeader(name);
    for (const [name, value] of Object.entries(saved)) {
      if (value !== undefined && res.getHeader(name) !== value) res.setHeader(name, value);
    }
  };
}
