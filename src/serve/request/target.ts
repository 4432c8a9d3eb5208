import type { IncomingMessage } from 'node:http';
import { posix } from 'node:path';
import parseUrl from 'parseurl';
import { toExposedPath } from '../options/exposed-path';
import type { StaticSettings } from '../options/static-options';

export interface Target {
  /** Decoded and normalised, below the mount. Empty for the mount itself when it is asked for without a slash. */
  readonly path: string;
  /** The paths that may answer, in the order that `send` tries them. */
  readonly candidates: readonly string[];
}

/** Reads a URL as `serve-static` and `send` do. `refused` is a URL that they turn down without a look at the disk. */
export function resolveTarget(req: IncomingMessage, settings: StaticSettings): Target | 'malformed' | 'refused' {
  let pathname: string, decoded: string;
  try {
    pathname = parseUrl(req)?.pathname ?? '';
    if (pathname === '/' && !parseUrl.original(req)?.pathname?.endsWith('/')) pathname = '';
    decoded = pathname.includes('%') ? decodeURIComponent(pathname) : pathname;
  } catch {
    return 'malformed';
  }
  const path = toExposedPath(decoded, settings.dotfiles);
  if (path === undefined) return 'refused';

  if (pathname.endsWith('/')) return { path, candidates: settings.indexNames.map((name) => posix.join(path, name)) };
  if (settings.extensions.length === 0 || path === '' || path.endsWith('/') || posix.extname(path)) {
    return { path, candidates: [path] };
  }
  return { path, candidates: [path, ...settings.extensions.map((extension) => `${path}.${extension}`)] };
}
