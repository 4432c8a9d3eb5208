import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import createError from 'http-errors';
import serveStatic from 'serve-static';
import { toError } from '../common/errors';
import { quote } from '../common/option-checks';
import { createAnswer } from './answer';
import { log } from './debug';
import { refusalStatus, toExposedPath } from './options/exposed-path';
import type { Settings } from './options/settings';
import type { Middleware, Next } from './options/types';
import { wantsFallback } from './request/fallback';
import { createPreferencesReader, wholeFile } from './request/preferences';
import { readTarget } from './request/target';
import { resolvePath } from './resolve-path';
import { whenOver } from './respond/ending';
import { VariantSelector, type Miss } from './select-variant';
import { Store } from './store/store';

export function createMiddleware(settings: Settings): Middleware {
  const { root, dotfiles, fallthrough, fallback } = settings;
  const readPreferences = createPreferencesReader(settings);
  // Before the index, so that a sibling that changes during the walk is compared with its original.
  const store = new Store(settings);
  const files = new VariantSelector(settings, store);
  const answer = createAnswer(settings, store);
  const redirectOrRefuse = serveStatic(root, { dotfiles, fallthrough, index: false });

  /** For a URL that gave no file. Resolves to what is left to do, if the fallback did not answer. */
  async function afterMiss(req: IncomingMessage, res: ServerResponse, path: string, miss: Miss) {
    if (miss.isFolder && settings.redirect) return 'redirect';
    if (fallback && wantsFallback(req, path, fallback)) {
      const isMissing = await answer(req, res, readPreferences(req), 'fallback', (lookup) =>
        files.select(fallback.path, lookup),
      );
      if (!isMissing) return undefined;
      const page = join(root, fallback.path);
      settings.warn('MISSING_FALLBACK', page, `The fallback page ${quote(page)} cannot be found.`);
    }
    if (fallthrough) return 'pass on';
    throw notFound(miss);
  }

  function expressStaticGzip(req: IncomingMessage, res: ServerResponse, next: Next): void {
    const target = isRead(req) ? readTarget(req, dotfiles) : 'refused';
    if (typeof target === 'string') {
      log(req, target);
      if (target === 'refused') redirectOrRefuse(req, res, next);
      else sendMalformed(res);
      return;
    }
    answer(req, res, readPreferences(req), 'url', (lookup) =>
      resolvePath(target, settings, (path) => files.select(path, lookup)),
    )
      .then((miss) => miss && afterMiss(req, res, target.path, miss))
      .then(
        (rest) => {
          if (rest === 'redirect') redirectOrRefuse(req, res, next);
          else if (rest === 'pass on') next();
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
    const path = toExposedPath(name, dotfiles);
    if (path === undefined) throw createError(refusalStatus(name, dotfiles));
    const role = res.statusCode === 200 ? 'route' : 'status page';
    const preferences = readPreferences(req);
    const isResource = role === 'route' && isRead(req);
    const miss = await answer(req, res, isResource ? preferences : wholeFile(preferences), role, (lookup) =>
      files.select(path, lookup),
    );
    if (miss) throw notFound(miss);
    await new Promise<void>((resolve) => whenOver(req, res, resolve));
  }

  // HTTP/2's compatibility objects offer all that is used here, but share no type with those of node:http.
  return Object.assign(expressStaticGzip, { sendFile, refresh: () => files.index.refresh() }) as Middleware;
}

/** An error that `next` throws is the app's own. It is an uncaught exception with serve-static, and so it is here. */
function throwUncaught(error: unknown): void {
  process.nextTick(() => {
    throw error;
  });
}

function isRead({ method }: IncomingMessage): boolean {
  return method === 'GET' || method === 'HEAD';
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
