import type { Stats } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';

/** Tested on the decoded path below the mount, with a leading `/`. */
export type PathRule = RegExp | ((path: string) => boolean);

export interface Compression {
  /** The coding's name in `Accept-Encoding`. */
  encodingName: string;
  /** With or without the dot. */
  fileExtension: string;
}

export interface ServedFile {
  /** Where the uncompressed file is, or would be. */
  readonly originalPath: string;
  /** The coding of the body: `'identity'` when it has none. */
  readonly encoding: string;
  /** The original's length in bytes. Undefined for a lone sibling. */
  readonly originalSize?: number | undefined;
}

/** Declared as a method so that a function may ask for Express's own `Response`. */
export type SetHeaders = {
  hook(res: ServerResponse, path: string, stat: Stats, file: ServedFile): unknown;
}['hook'];

export interface ServeStaticOptions {
  acceptRanges?: boolean | undefined;
  cacheControl?: boolean | undefined;
  /** `'ignore'` (the default), `'allow'`, `'deny'`, or `'well-known'`, which allows only `/.well-known/`. */
  dotfiles?: string | undefined;
  etag?: boolean | undefined;
  extensions?: string | readonly string[] | false | undefined;
  fallthrough?: boolean | undefined;
  immutable?: boolean | undefined;
  /** What a folder's URL serves. Default: `'index.html'`. */
  index?: boolean | string | readonly string[] | undefined;
  lastModified?: boolean | undefined;
  /** Milliseconds, or a string such as `'1d'`. */
  maxAge?: number | string | undefined;
  redirect?: boolean | undefined;
  /** `path` and `stat` are those of the file sent. The values that it sets win, but `Vary` is added to. */
  setHeaders?: SetHeaders | undefined;
}

export interface FallbackOptions {
  /** Below the root. Of a list, the first that exists is sent. Default: `'index.html'`. */
  file?: string | readonly string[] | undefined;
  /** Default: 200. With an error status, the page is always sent whole and with `Cache-Control: no-store`. */
  status?: number | undefined;
  exclude?: PathRule | undefined;
  /** Also answer a path whose last segment has no dot, whatever its `Accept`. */
  anyAccept?: boolean | undefined;
  /** Look for the page in the URL's folder, and then in each folder above it. */
  nearest?: boolean | undefined;
}

type Folders = string | URL | readonly (string | URL)[];

export interface PreviousOptions {
  /** The newest first. */
  folders: Folders;
  /** What may be served from them. Default: `immutablePaths`, and the preset's hashed files. */
  paths?: PathRule | undefined;
}

export type Preset =
  'vite' | 'webpack' | 'angular' | 'react-router' | 'astro' | 'sveltekit' | 'next' | 'nuxt' | 'vitepress' | 'static';

export interface CacheOptions {
  /** Default: 64 MiB. */
  maxBytes?: number | undefined;
  /** Default: 4 MiB. */
  maxFileBytes?: number | undefined;
  /** How long a file is trusted without a `stat`. Default: 0. */
  revalidateMs?: number | undefined;
}

export interface Warning extends Error {
  readonly code: string;
  /** The file concerned, or the root. */
  readonly path: string;
}

export interface Options extends ServeStaticOptions {
  /** Defaults for the output of a build tool: brotli and zstd, cache lifetimes, and the page for an unknown URL. */
  preset?: Preset | undefined;
  /** Serve `.br` files. `.gz` files are always served. */
  enableBrotli?: boolean | undefined;
  /** Serve `.zst` files. */
  enableZstd?: boolean | undefined;
  customCompressions?: readonly Compression[] | undefined;
  /** Codings to use first whenever the client accepts them at all. */
  orderPreference?: readonly string[] | undefined;
  /** @deprecated The old name of `index`. */
  indexFromEmptyFile?: ServeStaticOptions['index'];
  /** Wins over the same options at the top level. */
  serveStatic?: ServeStaticOptions | undefined;
  /** Answer `/about` with `about.html`, or else `about/index.html`, which `'trailing-slash'` redirects to. */
  cleanUrls?: boolean | 'trailing-slash' | undefined;
  /** The page of a single-page app or a 404 page, sent when a browser asks for a path that is no file. */
  fallback?: boolean | string | FallbackOptions | undefined;
  /** Files that may be cached for a year. */
  immutablePaths?: PathRule | undefined;
  /** Earlier releases, whose hashed files stay reachable for tabs that are still open. */
  previous?: Folders | PreviousOptions | undefined;
  /** Files that are never served, under any URL. */
  excludedPaths?: PathRule | undefined;
  /** URLs that name a compressed file and should get its `Content-Encoding`. */
  encodedPaths?: PathRule | undefined;
  /** Look for siblings on each request instead of indexing them at start-up. */
  live?: boolean | undefined;
  /** When a sibling is compared with its original. Default: `'auto'`, when their stats suggest a difference. */
  verify?: 'auto' | 'always' | 'never' | undefined;
  /** Bodies kept in memory. */
  cache?: boolean | CacheOptions | undefined;
  /** Send a browser that holds an earlier release of a file only the difference (RFC 9842). */
  enableDeltas?: boolean | undefined;
  /** Default: `process.emitWarning`. */
  onWarning?: ((warning: Warning) => void) | undefined;
}

/** Also accepts `(error: Error) => void`: TypeScript checks a method's parameters loosely, and `& object` keeps it so. */
export type Next = { next(error?: unknown): void }['next'] & object;

/** What `stats()` returns. The counts are since the middleware was created. */
export interface MiddlewareStats {
  /** By the coding that was sent. `bytes` adds up each body's `Content-Length`. A 304 counts only as `notModified`. */
  encodings: Record<string, { responses: number; bytes: number }>;
  notModified: number;
  /** By their `code`. */
  warnings: Record<string, number>;
  /** `bytes` and `files` are what it holds now. */
  cache: { hits: number; misses: number; evictions: number; bytes: number; files: number };
}

export interface Middleware {
  (req: IncomingMessage | Http2ServerRequest, res: ServerResponse | Http2ServerResponse, next: Next): void;
  /**
   * Sends one file below the root, by its name on disk. The status and headers that the route has set stay. Resolves
   * when the response has ended or the client has gone, and rejects with a 4xx error if there is no such file.
   */
  sendFile(
    req: IncomingMessage | Http2ServerRequest,
    res: ServerResponse | Http2ServerResponse,
    path: string,
  ): Promise<void>;
  /** Indexes the root again, then swaps the new index in whole. */
  refresh(): Promise<void>;
  /** What has been sent, and how the cache is doing, as a new object. */
  stats(): MiddlewareStats;
}
