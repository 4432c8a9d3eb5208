import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import Negotiator from 'negotiator';
import vary from 'vary';
import { quote } from '../common/option-checks';
import type { SendWithRetry } from './send-with-retry';
import { log } from './debug';
import type { Settings } from './options/settings';
import { selectFirst } from './resolve-path';
import type { VariantSelector } from './select-variant';

/** Returns a function that sends the fallback page if the request is for a page, and resolves to whether it did. */
export function createFallback(
  { fallback, root, warn }: Settings,
  files: VariantSelector,
  sendWithRetry: SendWithRetry,
) {
  if (!fallback) return undefined;
  const { paths, status, exclude, anyAccept, isOptional } = fallback;
  const role = status === 200 ? 'fallback' : 'error fallback';

  return async (req: IncomingMessage, res: ServerResponse, path: string): Promise<boolean> => {
    if (exclude?.(path || '/')) return false;
    const hasNoExtension = !path.includes('.', path.lastIndexOf('/'));
    if (!(anyAccept && hasNoExtension) && !acceptsHtml(req)) {
      // Otherwise a browser shows a later route's cached JSON when the user goes back to the page at this URL.
      vary(res, 'Accept');
      return false;
    }
    log(req, 'trying the fallback page');
    const miss = await sendWithRetry(req, res, role, (lookup) =>
      selectFirst(paths, (page) => files.select(page, lookup)),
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
