import { createMiddleware } from './serve/middleware';
import { readMiddlewareOptions } from './serve/options/settings';
import type {
  CacheOptions,
  Compression,
  FallbackOptions,
  Middleware,
  MiddlewareStats,
  Next,
  Options,
  PathRule,
  Preset,
  PreviousOptions,
  ServedFile,
  ServeStaticOptions,
  SetHeaders,
  Warning,
} from './serve/options/types';

/** Creates middleware that serves the files in `root`, each in the best coding that the client accepts. */
function expressStaticGzip(root: string | URL, options?: Options | null): Middleware {
  return createMiddleware(readMiddlewareOptions(root, options));
}

// Re-exports and not aliases, since only then can TypeScript name an inferred type in a user's declarations.
declare namespace expressStaticGzip {
  export type {
    CacheOptions,
    Compression,
    FallbackOptions,
    Middleware,
    MiddlewareStats,
    Next,
    Options as ExpressStaticGzipOptions,
    PathRule,
    Preset,
    PreviousOptions,
    ServedFile,
    ServeStaticOptions,
    SetHeaders,
    Warning,
  };
}

export = expressStaticGzip;
