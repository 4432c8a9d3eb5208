import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import createError from 'http-errors';
import serveStatic from 'serve-static';
import { asServerError, DamagedError, FileChangedError, isNotFound, toError } from '../common/errors';
import { quote } from '../common/option-checks';
import { explain, log, startNotes } from './debug';
import { selectVariant, isSelected, type Miss } from './select-variant';
import { resolvePath, type Select } from './resolve-path';
import { refusalStatus, toExposedPath } from './options/exposed-path';
import type { Settings } from './options/settings';
import type { Middleware, Next } from './options/types';
import type { SelectedVariant } from './record';
import { wantsFallback } from './request/fallback';
import { readTarget } from './request/target';
import { createPreferencesReader, wholeFile, type RequestPreferences } from './request/preferences';
import { whenOver } from './respond/ending';
import type { Role } from './respond/headers';
import { respond } from './respond/respond';
import { Store } from './store/store';

const MAX_RESTARTS = 30;

export function createMiddleware(settings: Settings): Middleware {
  const { root, dotfiles, fallthrough, fallback } = settings;
  const readPreferences = createPreferencesReader(settings);
  const store = new Store(settings);
  const redirectOrRefuse = serveStatic(root, { dotfiles, fallthrough, index: false });

  /** A request's way: what it wants, the best file for that, the response. It starts over if the file changes. */
  async function answer(
    req: IncomingMessage,
    res: ServerResponse,
    preferences: RequestPreferences,
    role: Role,
    search: (select: Select) => Promise<SelectedVariant | Miss>,
  ): Promise<Miss | undefined> {
    const notes = startNotes();
    for (let restarts = 0; ; restarts++) {
      const attempt = await store.beginAttempt(restarts);
      let found: SelectedVariant | Miss | undefined;
      try {
        found = await search((path) => selectVariant(store, path, preferences, attempt, notes));
        if (isSelected(found)) await respond(req, res, found, preferences, role, settings);
        else if (found.error && !isNotFound(found.error)) throw asServerError(found.error);
        if (notes) explain(req, found, preferences, settings.encodings, notes);
        return isSelected(found) ? undefined : found;
      } catch (error) {
        if (error instanceof DamagedError && found && isSelected(found)) store.noteDamage(found);
        else if (!(error instanceof FileChangedError)) throw toError(error);
        if (res.headersSent) {
          log(req, `cut off: ${error.message}`);
          return undefined;
        }
        if (restarts === MAX_RESTARTS) throw lastFailure(error);
      }
    }
  }

  /** For a URL that gave no file. Resolves to what is left to do, if the fallback did not answer. */
  async function afterMiss(req: IncomingMessage, res: ServerResponse, path: string, miss: Miss) {
    if (miss.isFolder && settings.redirect) return 'redirect';
    if (fallback && wantsFallback(req, path, fallback)) {
      const isMissing = await answer(req, res, readPreferences(req, res), 'fallback', (select) =>
        select(fallback.path),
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
    answer(req, res, readPreferences(req, res), 'url', (select) => resolvePath(target, settings, select))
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
    const preferences = readPreferences(req, res);
    const isResource = role === 'route' && isRead(req);
    const miss = await answer(req, res, isResource ? preferences : wholeFile(preferences), role, (select) =>
      select(path),
    );
    if (miss) throw notFound(miss);
    await new Promise<void>((resolve) => whenOver(req, res, resolve));
  }

  // HTTP/2's compatibility objects offer all that is used here, but share no type with those of node:http.
  return Object.assign(expressStaticGzip, { sendFile, refresh: () => store.index.refresh() }) as Middleware;
}

/** A file that `stat` finds every time, and that is never there to be opened, is not changing. */
function lastFailure(error: Error): Error {
  return error.cause && toError(error.cause).syscall === 'open'
    ? asServerError(error.cause)
    : createError(503, new FileChangedError());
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
