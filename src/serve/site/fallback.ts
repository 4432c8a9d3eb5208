import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import Negotiator from 'negotiator';
import vary from 'vary';
import { quote } from '../../common/primitives/quote';
import { WELL_KNOWN } from '../http/safe-path';
import type { MiddlewareSettings } from '../options/settings';
import type { Lookup } from '../request/preferences';
import { log } from '../respond/debug';
import type { SendWithRetry } from '../respond/send-with-retry';
import { fallbackPagesFor } from '../select/fallback-pages';
import { REDIRECT, selectFirst, type Redirect } from '../select/resolve-path';
import type { Miss, VariantSelector } from '../select/select-variant';

/** Returns a function that sends the fallback page if the request is for a page. It resolves to what it has done. */
export function createFallback(settings: MiddlewareSettings, files: VariantSelector, sendWithRetry: SendWithRetry) {
  const { fallback, root, dotfiles, warn } = settings;
  if (!fallback) return undefined;
  const { paths, status, exclude, anyAccept, isOptional } = fallback;

  /** If `exclude` names only a folder's slash, as /^\/downloads\// does, later middleware has the folder's page. */
  async function isFolderOfApp(path: string, lookup: Lookup): Promise<boolean> {
    if (!settings.redirect || settings.cleanUrls || path.endsWith('/') || !exclude?.(`${path}/`)) return false;
    const found = await files.select(path, lookup);
    return found.kind === 'miss' && found.isFolder;
  }

  return async (req: IncomingMessage, res: ServerResponse, path: string): Promise<'sent' | 'redirect' | 'miss'> => {
    // A URL such as /.well-known/change-password belongs to a later route, and is never one of the site's pages.
    if (exclude?.(path || '/') || (dotfiles === 'well-known' && path.startsWith(WELL_KNOWN))) return 'miss';
    const variesOnAccept = !anyAccept || path.includes('.', path.lastIndexOf('/'));
    if (variesOnAccept && !acceptsHtml(req)) {
      // Otherwise a browser shows a later route's cached JSON when the user goes back to the page at this URL.
      vary(res, 'Accept');
      return 'miss';
    }
    log(req, 'trying the fallback page');
    const pages = await fallbackPagesFor(path, settings);
    const role = { source: 'fallback', status, variesOnAccept } as const;
    const unsent = await sendWithRetry<Miss | Redirect>(req, res, role, async (lookup) => {
      const page = await selectFirst(pages, (name) => files.select(name, lookup));
      const wouldHideFolder = page.kind === 'file' && (await isFolderOfApp(path, lookup));
      return wouldHideFolder ? REDIRECT : page;
    });
    if (!unsent) return 'sent';

    if (unsent.kind === 'redirect') {
      if (variesOnAccept) vary(res, 'Accept');
    } else if (!isOptional) {
      const page = join(root, paths.at(-1) ?? '');
      warn('MISSING_FALLBACK', page, `The fallback page ${quote(page)} cannot be found.`);
    }
    return unsent.kind;
  };
}

/** `*` does not count as HTML: scripts and API calls send it, and they need their 404. */
function acceptsHtml(req: IncomingMessage): boolean {
  // Parsing is slow, and every API call comes this way.
  if (!/text\/html/i.test(req.headers.accept ?? '')) return false;
  return new Negotiator(req).mediaTypes().some((type) => type.toLowerCase() === 'text/html');
}
