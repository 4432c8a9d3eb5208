// express-static-gzip 2 served /.well-known/ by default. An app that loses it loses certificate renewal and app links.
import type { IncomingMessage } from 'node:http';
import { join } from 'node:path';
import { statOrNothing } from '../../common/files/version';
import { quote } from '../../common/primitives/quote';
import type { MiddlewareSettings } from '../options/settings';
import { isGetOrHead, readTarget } from '../request/target';

/**
 * Returns a function for a request that is refused. It warns if only the default of `dotfiles` hides an existing file,
 * and returns a promise only if it has to ask the disk. The index cannot tell, since ACME challenges appear later.
 */
export function createWellKnownWarning({ root, encodings, hasDefaultDotfiles, warn }: MiddlewareSettings) {
  let isNeeded = hasDefaultDotfiles;

  async function warnIfExists(file: string): Promise<void> {
    const variants = [file, ...encodings.map(({ extension }) => file + extension)];
    const found = await Promise.all(variants.map(statOrNothing));
    if (!found.some((stats) => stats?.isFile())) return;
    isNeeded = false;
    const message =
      `${quote(file)} was requested, but this middleware does not send it, since dot folders are hidden by default. ` +
      "Set dotfiles: 'well-known' to serve it, or dotfiles: 'ignore' to keep it hidden.";
    warn('HIDDEN_WELL_KNOWN', file, message, 'any file');
  }

  return (req: IncomingMessage): Promise<void> | undefined => {
    if (!isNeeded || !isGetOrHead(req)) return undefined;
    const target = readTarget(req, 'well-known');
    return typeof target === 'string' ? undefined : warnIfExists(join(root, target.path));
  };
}
