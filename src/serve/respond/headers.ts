import type { Stats } from 'node:fs';
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { extname } from 'node:path';
import mime from 'mime-types';
import vary from 'vary';
import { IDENTITY } from '../../common/names/encodings';
import { lifetimeOf, ONE_YEAR_IN_SECONDS } from '../http/cache-control';
import type { MiddlewareSettings } from '../options/settings';
import type { SetHeaders } from '../options/types';
import { codingSent, entityTag, varyOf, type SelectedVariant, type VersionHeaders } from '../store/variants';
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

/** A response whose file has been selected. */
interface FileResponse {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
  readonly selected: SelectedVariant;
  readonly role: Role;
  readonly settings: MiddlewareSettings;
}

/** What the remaining headers depend on. `setHeaders` can change all of it. */
interface HeaderState {
  /** The headers that the app and `setHeaders` have set. */
  readonly present: OutgoingHttpHeaders;
  readonly described: VersionHeaders;
  /** Known only for a page or a service worker. */
  readonly hasHookSetHeader: boolean;
}

/** The headers that the app has set stay, as do those that `setHeaders` sets. */
export function setFileHeaders(response: FileResponse, appHeaders: OutgoingHttpHeaders): void {
  const { res, selected, role, settings } = response;
  const described = cachedHeadersOf(selected);
  const encoding = codingSent(selected);
  if (encoding !== IDENTITY) res.setHeader('Content-Encoding', encoding);

  const beforeHook = { present: appHeaders, described, hasHookSetHeader: false };
  const state = settings.setHeaders ? runHook(settings.setHeaders, response, beforeHook) : beforeHook;
  setRepresentationHeaders(response, state);

  if (role.source === 'fallback' && role.status !== 200) {
    res.statusCode = role.status;
    res.setHeader('Cache-Control', 'no-store');
  }
  // An error page gets no `Last-Modified`, from which caches would guess a lifetime (RFC 9111, section 4.2.2).
  if (role.status === 200) setResourceHeaders(response, state);
}

function runHook(setHeaders: SetHeaders, response: FileResponse, before: HeaderState): HeaderState {
  const { req, res, selected, role } = response;
  const { record, variant, version, original } = selected;
  const { present: appHeaders, described } = before;
  const encoding = codingSent(selected);
  // Hooks written for express-static-gzip find the type already set on encoded answers.
  if (encoding !== IDENTITY && !appHeaders['content-type']) res.setHeader('Content-Type', described.type);

  const stats = copyStats(version.stats);
  const headersBefore = kindOfFile(req, described.type) && copyHeaders(res);
  // An empty original is a placeholder for its sibling, so its size is not the content's.
  const isPlaceholder = original?.size === 0 && variant !== record.original;
  const file = { originalPath: record.file, encoding, originalSize: isPlaceholder ? undefined : original?.size };
  // In serve-static, `this` has the request and the response.
  setHeaders.call({ req, res }, res, variant.file, stats, file);
  const hasHookSetHeader = headersBefore !== undefined && hasNewHeader(headersBefore, res.getHeaders());

  // As in serve-static, the validators come from the stats as the hook leaves them.
  const areStatsEdited = stats.size !== version.stats.size || stats.mtime.getTime() !== version.stats.mtime.getTime();
  const describedNow = areStatsEdited ? describeVersion(selected, stats) : described;
  if (role.source === 'route') keepRouteHeaders(res, appHeaders, role, encoding);
  return { present: res.getHeaders(), described: describedNow, hasHookSetHeader };
}

/** The headers that describe the body, whatever the status. */
function setRepresentationHeaders({ res, selected, role, settings }: FileResponse, state: HeaderState): void {
  const { present, described } = state;
  // `setHeaders` may have derived these from the sibling, but the decoded content is sent.
  if (selected.isDecoded) {
    for (const name of ['content-encoding', 'content-length']) if (name in present) res.removeHeader(name);
  }
  if (!present['content-type']) res.setHeader('Content-Type', described.type);

  const varyOfFile = varyOf(selected.record);
  const varying = role.variesOnAccept ? vary.append(varyOfFile ?? '', 'Accept') : varyOfFile;
  if (varying && present.vary) vary(res, varying);
  else if (varying) res.setHeader('Vary', varying);
  if (settings.etag && !present.etag) res.setHeader('ETag', described.etag);
}

/** The headers for ranges and caches, which an error page does not get. */
function setResourceHeaders({ req, res, selected, settings }: FileResponse, state: HeaderState): void {
  const { present, described, hasHookSetHeader } = state;
  const acceptsRanges = settings.acceptRanges && !selected.isDecoded;
  if (acceptsRanges && !present['accept-ranges']) res.setHeader('Accept-Ranges', 'bytes');

  let cacheControl = present['cache-control'];
  let isFromMaxAge = false;
  if (!cacheControl) {
    isFromMaxAge = !settings.immutablePaths?.(selected.record.path);
    cacheControl = isFromMaxAge ? settings.cacheControl : immutableFor(req);
    if (cacheControl) res.setHeader('Cache-Control', cacheControl);
  }
  if (settings.lastModified && !present['last-modified']) res.setHeader('Last-Modified', described.lastModified);

  const kind = kindOfFile(req, described.type);
  if (!kind) return;
  warnOfLifetime(selected, { kind, lifetime: lifetimeOf(cacheControl), isFromMaxAge, hasHookSetHeader }, settings);
}

function immutableFor({ headers }: IncomingMessage): string {
  return headers.authorization === undefined ? IMMUTABLE : PRIVATE_IMMUTABLE;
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

/** A decoded body has another type and ETag than the sibling that it comes from, so its headers are not kept. */
function cachedHeadersOf(selected: SelectedVariant): VersionHeaders {
  if (selected.isDecoded) return describeVersion(selected);
  selected.version.headers ??= describeVersion(selected);
  return selected.version.headers;
}

function describeVersion(selected: SelectedVariant, stats = selected.version.stats): VersionHeaders {
  return { type: contentTypeOf(selected), etag: entityTag(selected, stats), lastModified: stats.mtime.toUTCString() };
}

function contentTypeOf(selected: SelectedVariant): string {
  const { record } = selected;
  // Apple requires this type, though its file has no extension.
  if (record.path === '/.well-known/apple-app-site-association') return 'application/json';
  // mime-types has `application/node` for `.cjs`, which browsers refuse as a script under `nosniff`.
  const type = mime.lookup(extname(record.file).replace(/^\.cjs$/i, '.js')) || 'application/octet-stream';
  const charset = mime.charset(type);
  if (!charset) return type;
  // express-static-gzip and serve-static spell the charset differently, and users' tests expect each spelling.
  return `${type}; charset=${codingSent(selected) === IDENTITY ? charset.toLowerCase() : charset}`;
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
