import type { Stats } from 'node:fs';
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { extname } from 'node:path';
import mime from 'mime-types';
import vary from 'vary';
import { IDENTITY } from '../../common/names/encodings';
import { lifetimeOf, ONE_YEAR_IN_SECONDS } from '../http/cache-control';
import type { MiddlewareSettings } from '../options/settings';
import { entityTag, varyOf, type SelectedVariant } from '../store/variants';
import { hasNewHeader, kindOfFile, warnOfLifetime } from './lifetime-warnings';

/** Why a file is sent. */
export interface Role {
  /** What names the file. A route does so through `sendFile`. */
  readonly source: 'url' | 'fallback' | 'route';
  /** The response status. With any but 200, the file is an error page and not the requested resource. */
  readonly status: number;
  readonly variesOnAccept?: boolean;
}

export const NAMED_BY_URL: Role = { source: 'url', status: 200 };

const IMMUTABLE = `public, max-age=${ONE_YEAR_IN_SECONDS}, immutable`;
/** `public` would let a shared cache give a logged-in user's response to anyone (RFC 9111, section 3.5). */
const PRIVATE_IMMUTABLE = IMMUTABLE.replace('public', 'private');
const BODY_HEADERS = ['content-encoding', 'content-language', 'content-length', 'content-range', 'content-type'];

/** The headers that the app has set stay, as do those that `setHeaders` sets. */
export function setFileHeaders(
  req: IncomingMessage,
  res: ServerResponse,
  appHeaders: OutgoingHttpHeaders,
  selected: SelectedVariant,
  role: Role,
  settings: MiddlewareSettings,
): void {
  const { record, variant, version, original, isDecoded } = selected;
  const encoding = isDecoded ? IDENTITY : variant.coding;
  let described = isDecoded ? describeVersion(selected) : (version.headers ??= describeVersion(selected));
  const { type } = described;
  const kind = kindOfFile(req, type);
  let present = appHeaders;
  let hasHookSetHeader = false;

  if (encoding !== IDENTITY) res.setHeader('Content-Encoding', encoding);
  if (settings.setHeaders) {
    // Hooks written for express-static-gzip find the type already set on encoded answers.
    if (encoding !== IDENTITY && !present['content-type']) res.setHeader('Content-Type', type);
    const stats = copyStats(version.stats);
    const beforeHook = kind && copyHeaders(res);
    // In serve-static, `this` has the request and the response.
    settings.setHeaders.call({ req, res }, res, variant.file, stats, {
      originalPath: record.file,
      encoding,
      // An empty original is a placeholder for its sibling, so its size is not the content's.
      originalSize: original?.size === 0 && variant !== record.original ? undefined : original?.size,
    });
    if (beforeHook) hasHookSetHeader = hasNewHeader(beforeHook, res.getHeaders());
    // As in serve-static, the validators come from the stats as the hook leaves them.
    const isEdited = stats.size !== version.stats.size || stats.mtime.getTime() !== version.stats.mtime.getTime();
    if (isEdited) described = describeVersion(selected, stats);
    if (role.source === 'route') keepRouteHeaders(res, appHeaders, role, encoding);
    present = res.getHeaders();
  }
  // `setHeaders` may have derived these from the sibling, but the decoded content is sent.
  if (isDecoded) for (const name of ['content-encoding', 'content-length']) if (name in present) res.removeHeader(name);

  if (!present['content-type']) res.setHeader('Content-Type', type);
  const varying = role.variesOnAccept ? vary.append(varyOf(record) ?? '', 'Accept') : varyOf(record);
  if (varying && present.vary) vary(res, varying);
  else if (varying) res.setHeader('Vary', varying);
  if (settings.etag && !present.etag) res.setHeader('ETag', described.etag);
  if (role.source === 'fallback' && role.status !== 200) {
    res.statusCode = role.status;
    res.setHeader('Cache-Control', 'no-store');
  }
  // An error page gets no `Last-Modified`, from which caches would guess a lifetime (RFC 9111, section 4.2.2).
  if (role.status !== 200) return;

  if (settings.acceptRanges && !isDecoded && !present['accept-ranges']) res.setHeader('Accept-Ranges', 'bytes');
  let cacheControl = present['cache-control'];
  const isImmutable = !cacheControl && settings.immutablePaths?.(record.path);
  if (!cacheControl) {
    if (!isImmutable) cacheControl = settings.cacheControl;
    else cacheControl = req.headers.authorization === undefined ? IMMUTABLE : PRIVATE_IMMUTABLE;
    if (cacheControl) res.setHeader('Cache-Control', cacheControl);
  }
  if (settings.lastModified && !present['last-modified']) res.setHeader('Last-Modified', described.lastModified);

  if (!kind) return;
  const isFromMaxAge = !present['cache-control'] && !isImmutable;
  warnOfLifetime(selected, { kind, lifetime: lifetimeOf(cacheControl), isFromMaxAge, hasHookSetHeader }, settings);
}

/** Restores the route's headers after `setHeaders`. The route may have marked a download as private, for example. */
function keepRouteHeaders(res: ServerResponse, appHeaders: OutgoingHttpHeaders, role: Role, encoding: string): void {
  if (role.status !== 200) for (const name of ['Cache-Control', 'Expires', 'Last-Modified']) res.removeHeader(name);
  const varying = res.getHeader('Vary');
  putBack(res, appHeaders);
  if (encoding !== IDENTITY) res.setHeader('Content-Encoding', encoding);
  if (varying) vary(res, String(varying));
}

/** The cached stats tell versions apart, so a hook must not be able to edit them. */
function copyStats(stats: Stats): Stats {
  const copy = Object.assign(Object.create(Object.getPrototypeOf(stats) as object) as Stats, stats);
  copy.mtime = new Date(stats.mtime);
  return copy;
}

function describeVersion(selected: SelectedVariant, stats = selected.version.stats) {
  return { type: contentTypeOf(selected), etag: entityTag(selected, stats), lastModified: stats.mtime.toUTCString() };
}

function contentTypeOf({ record, variant, isDecoded }: SelectedVariant): string {
  // Apple requires this type, though its file has no extension.
  if (record.path === '/.well-known/apple-app-site-association') return 'application/json';
  // mime-types has `application/node` for `.cjs`, which browsers refuse as a script under `nosniff`.
  const type = mime.lookup(extname(record.file).replace(/^\.cjs$/i, '.js')) || 'application/octet-stream';
  const charset = mime.charset(type);
  if (!charset) return type;
  // express-static-gzip and serve-static spell the charset differently, and users' tests expect each spelling.
  return `${type}; charset=${isDecoded || variant.coding === IDENTITY ? charset.toLowerCase() : charset}`;
}

export function removeBodyHeaders(res: ServerResponse, present = res.getHeaders()): void {
  for (const name of BODY_HEADERS) if (name in present) res.removeHeader(name);
}

/** Also copies array values, since `appendHeader` in `setHeaders` changes them in place. */
export function copyHeaders(res: ServerResponse): OutgoingHttpHeaders {
  const headers = res.getHeaders();
  for (const name in headers) if (Array.isArray(headers[name])) headers[name] = [...headers[name]];
  return headers;
}

export function restoreHeaders(res: ServerResponse, saved: OutgoingHttpHeaders): void {
  for (const name of res.getHeaderNames()) if (!(name in saved)) res.removeHeader(name);
  putBack(res, saved);
}

function putBack(res: ServerResponse, saved: OutgoingHttpHeaders): void {
  for (const [name, value] of Object.entries(saved)) {
    if (value !== undefined && res.getHeader(name) !== value) res.setHeader(name, value);
  }
}
