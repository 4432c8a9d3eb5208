import { posix, sep } from 'node:path';

export type Dotfiles = 'allow' | 'deny' | 'ignore' | 'well-known';

/** RFC 8615. */
export const WELL_KNOWN = '/.well-known/';

const MAY_NEED_CLEANING = /^[^/]|\/[./]|[\\\0]/;
const PARENT_SEGMENT = /(?:^|[\\/])\.\.(?:[\\/]|$)/;

/** The status that `send` gives a path which `toSafePath` refuses. */
export function refusalStatus(decoded: string, dotfiles: Dotfiles): 400 | 403 | 404 {
  if (decoded.includes('\0')) return 400;
  return dotfiles === 'deny' || toSafePath(decoded, 'allow') === undefined ? 403 : 404;
}

/** The path in normal form, or undefined if it has a NUL, leaves the root or is hidden. */
export function toSafePath(decoded: string, dotfiles: Dotfiles): string | undefined {
  if (!MAY_NEED_CLEANING.test(decoded)) return decoded;
  const relative = posix.normalize(`./${decoded.replaceAll(sep, '/')}`);
  if (decoded.includes('\0') || PARENT_SEGMENT.test(relative)) return undefined;
  if (relative === '.' || relative === './') return relative.slice(1);
  const path = `/${relative}`;
  const start = dotfiles === 'well-known' && path.startsWith(WELL_KNOWN) ? 1 : 0;
  return dotfiles === 'allow' || !path.includes('/.', start) ? path : undefined;
}
