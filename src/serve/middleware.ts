import type { IncomingMessage, ServerResponse } from 'node:http';
import createError from 'http-errors';
import serveStatic from 'serve-static';
import { toError } from '../common/primitives/errors';
import { quote } from '../common/primitives/quote';
import { refusalStatus, toSafePath } from './http/safe-path';
import type { MiddlewareSettings } from './options/settings';
import type { Middleware, Next } from './options/types';
import { isGetOrHead, readTarget, type Target } from './request/target';
import { onFinished } from './respond/connection';
import { Counters } from './respond/counters';
import { log } from './respond/debug';
import { NAMED_BY_URL } from './respond/headers';
import { createSendWithRetry } from './respond/send-with-retry';
import { resolvePath } from './select/resolve-path';
import { VariantSelector, type Miss } from './select/select-variant';
import { createFallback } from './site/fallback';
import { createWellKnownWarning } from './site/hidden-well-known';
import { createPreviousReleases } from './site/previous-releases';
import { Store } from './store/store';

export function createMiddleware(settings: MiddlewareSettings): Middleware {
  const { root, dotfiles, fallthrough } = settings;
  // Created before the index, since its start time decides which siblings count as changed after start-up.
  const store = new Store(settings);
  const files = new VariantSelector(settings, store);
  const counters = new Counters(settings, store.bodies);
  const sendWithRetry = createSendWithRetry({ settings, index: files.index, counters }, store);
  const sendFromPreviousRelease = createPreviousReleases(settings, store, sendWithRetry);
  const sendFallback = createFallback(settings, files, sendWithRetry);
  const redirect = serveStatic(root, { dotfiles: 'allow', fallthrough, index: false });
  const warnIfWellKnown = createWellKnownWarning(settings);
  const sendRefusal = serveStatic(root, {
    dotfiles: dotfiles === 'well-known' ? 'ignore' : dotfiles,
    fallthrough,
    index: false,
  });

  function refuse(req: IncomingMessage, res: ServerResponse, next: Next): void {
    const warning = warnIfWellKnown(req);
    if (warning) warning.then(() => void sendRefusal(req, res, next), next).catch(throwUncaught);
    else sendRefusal(req, res, next);
  }

  /** Tries the root, and then earlier releases or the fallback page. Resolves to 'sent', or to what is left to do. */
  async function serve(req: IncomingMessage, res: ServerResponse, target: Target) {
    const unsent = await sendWithRetry(req, res, NAMED_BY_URL, (lookup) =>
      resolvePath(target, settings, (path) => files.select(path, lookup)),
    );
    if (!unsent) return 'sent';
    if (unsent.kind === 'redirect') return 'redirect';
    const outcome = settings.previous?.paths(target.path || '/')
      ? await sendFromPreviousRelease(req, res, target)
      : await sendFallback?.(req, res, target.path);
    if (outcome === 'sent' || outcome === 'redirect') return outcome;
    if (fallthrough) return 'pass on';
    throw notFound(unsent);
  }

  function expressStaticGzip(req: IncomingMessage, res: ServerResponse, next: Next): void {
    const target = isGetOrHead(req) ? readTarget(req, dotfiles) : 'refused';
    if (typeof target === 'string') {
      log(req, target);
      if (target === 'refused') refuse(req, res, next);
      else sendMalformed(res);
      return;
    }
    serve(req, res, target)
      .then(
        (action) => {
          if (action === 'redirect') redirect(req, res, next);
          else if (action === 'pass on') next();
        },
        (error: unknown) => {
          log(req, `failed with ${quote(toError(error).message)}`);
          next(error);
        },
      )
      .catch(throwUncaught);
  }

  async function sendFile(req: IncomingMessage, res: ServerResponse, name: unknown): Promise<void> {
    if (typeof name !== 'string') throw createError(400, `sendFile needs a file's name, not ${quote(name)}`);
    const path = toSafePath(name, dotfiles);
    if (path === undefined) throw createError(refusalStatus(name, dotfiles));
    const role = { source: 'route', status: res.statusCode } as const;
    const miss = await sendWithRetry(req, res, role, (lookup) => files.select(path, lookup));
    if (miss) throw notFound(miss);
    await new Promise<void>((resolve) => onFinished(req, res, resolve));
  }

  const methods = { sendFile, refresh: () => files.index.refresh(), stats: () => counters.read() };
  // HTTP/2's compatibility objects offer all that is used here, but share no type with those of node:http.
  return Object.assign(expressStaticGzip, methods) as Middleware;
}

/** An error that `next` throws becomes an uncaught exception, as with serve-static, and not an unhandled rejection. */
function throwUncaught(error: unknown): void {
  process.nextTick(() => {
    throw error;
  });
}

/** With the `code` and `path` of the `stat`, as `serve-static` gives them. */
function notFound({ error }: Miss): Error {
  return createError(404, { ...error, expose: !error });
}

function sendMalformed(res: ServerResponse): void {
  res.statusCode = 400;
  res.setHeader('Content-Type', 'text/plain; charset=utf-8');
  res.end('URI malformed');
}
