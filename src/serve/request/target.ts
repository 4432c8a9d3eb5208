import type { IncomingMessage } from 'node:http';
import parseUrl from 'parseurl';
import { toSafePath } from '../http/safe-path';
import type { StaticSettings } from '../options/static-options';

export interface Target {
  /** Decoded and normalised, below the mount. Empty for the mount itself when it is asked for without a slash. */
  readonly path: string;
  /** The URL ends in a slash, and so asks for a folder's index. */
  readonly isIndex: boolean;
}

export function isGetOrHead({ method }: IncomingMessage): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** Reads a URL as `serve-static` and `send` do. `refused` is a URL that they turn down without asking the disk. */
export function readTarget(
  req: IncomingMessage,
  dotfiles: StaticSettings['dotfiles'],
): Target | 'malformed' | 'refused' {
  let pathname: string, decoded: string;
  try {
    pathname = parseUrl(req)?.pathname ?? '';
    if (pathname === '/' && !parseUrl.original(req)?.pathname?.endsWith('/')) pathname = '';
    decoded = pathname.includes('%') ? decodeURIComponent(pathname) : pathname;
  } catch {
    return 'malformed';
  }
  const path = toSafePath(decoded, dotfiles);
  return path === undefined ? 'refused' : { path, isIndex: pathname.endsWith('/') };
}
