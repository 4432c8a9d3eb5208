import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import Negotiator from 'negotiator';
import vary from 'vary';
import { quote } from '../../common/primitives/quote';
import { WELL_KNOWN } from '../http/safe-path';
import type { MiddlewareSettings } from '../options/settings';
import { log } from '../respond/debug';
import type { SendWithRetry } from '../respond/send-with-retry';
import { fallbackPagesFor } from '../select/fallback-pages';
import { selectFirst } from '../select/resolve-path';
import type { VariantSelector } from '../select/select-variant';

/** Returns a function that sends the fallback page if the request is for a page, and resolves to whether it did. */
export function createFallback(settings: MiddlewareSettings, files: VariantSelector, sendWithRetry: SendWithRetry) {
  const { fallback, root, dotfiles, warn } = settings;
  if (!fallback) return undefined;
  const { paths, status, exclude, anyAccept, isOptional } = fallback;

  return async (req: IncomingMessage, res: ServerResponse, path: string): Promise<boolean> => {
    // A URL such as /.well-known/change-password belongs to a later route, and is never one of the site's pages.
    if (exclude?.(path || '/') || (dotfiles === 'well-known' && path.startsWith(WELL_KNOWN))) return false;
    const variesOnAccept = !anyAccept || path.includes('.', path.lastIndexOf('/'));
    if (variesOnAccept && !acceptsHtml(req)) {
      // Otherwise a browser shows a later route's cached JSON when the user goes back to the page at this URL.
      vary(res, 'Accept');
      return false;
    }
    log(req, 'trying the fallback page');
    const pages = await fallbackPagesFor(path, settings);
    const miss = await sendWithRetry(req, res, { source: 'fallback', status, variesOnAccept }, (lookup) =>
      selectFirst(pages, (page) => files.select(page, lookup)),
    );
    if (miss && !isOptional) {
      const page = join(root, paths.at(-1) ?? '');
      warn('MISSING_FALLBACK', page, `The fallback page ${quote(page)} cannot be found.`);
    }
    return !miss;
  };
}

/** `*` does not count as HTML: scripts and API calls send it, and they need their 404. */
function acceptsHtml(req: IncomingMessage): boolean {
  // Parsing is slow, and every API call comes this way.
  if (!/text\/html/i.test(req.headers.accept ?? '')) return false;
  return new Negotiator(req).mediaTypes().some((type) => type.toLowerCase() === 'text/html');
}
