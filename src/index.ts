import { createMiddleware } from './serve/middleware';
import { readOptions } from './serve/options/settings';
import type * as types from './serve/options/types';

/** Creates middleware that serves the files in `root`, each in the best coding that the client accepts. */
function expressStaticGzip(root: string | URL, options?: types.Options | null): types.Middleware {
  return createMiddleware(readOptions(root, options));
}

declare namespace expressStaticGzip {
  type ExpressStaticGzipOptions = types.Options;
  type Compression = types.Compression;
}

export = expressStaticGzip;
