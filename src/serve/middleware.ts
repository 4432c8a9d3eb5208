import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import createError from 'http-errors';
import serveStatic from 'serve-static';
import { asServerError, DamagedError, FileChangedError, isNotFound, toError } from '../common/errors';
import { quote } from '../common/option-checks';
import { explain, log, startNotes } from './debug';
import { find, isChoice, type Miss } from './find';
import { locate, type Find } from './locate';
import { refusalStatus, toExposedPath } from './options/exposed-path';
import type { Settings } from './options/settings';
import type { Middleware, Next } from './options/types';
import type { Choice } from './record';
import { wantsFallback } from './request/fallback';
import { readTarget } from './request/target';
import { createWantsReader, wholeFile, type Wants } from './request/wants';
import { whenOver } from './respond/ending';
import type { Role } from './respond/headers';
import { respond } from './respond/respond';
import { Store } from './store/store';

const MAX_RESTARTS = 30;

export function createMiddleware(settings: Settings): Middleware {
  const { root, dotfiles, fallthrough, fallback } = settings;
  const readWants = createWantsReader(settings);
  const store = new Store(settings);
  const redirectOrRefuse = serveStatic(root, { dotfiles, fallthrough, index: false });

  /** A request's way: what it wants, the best file for that, the response. It starts over if the file changes. */
  async function answer(
    req: IncomingMessage,
    res: ServerResponse,
    wants: Wants,
    role: Role,
    search: (find: Find) => Promise<Choice | Miss>,
  ): Promise<Miss | undefined> {
    const notes = startNotes();
    for (let restarts = 0; restarts <= MAX_RESTARTS; restarts++) {
      const attempt = await store.beginAttempt(restarts);
      let found: Choice | Miss | undefined;
      try {
        found = await search((path) => find(store, path, wants, attempt, notes));
        if (isChoice(found)) await respond(req, res, found, wants, role, settings);
        else if (found.error && !isNotFound(found.error)) throw asServerError(found.error);
        if (notes) explain(req, found, wants, settings.encodings, notes);
        return isChoice(found) ? undefined : found;
      } catch (error) {
        if (error instanceof DamagedError && found && isChoice(found)) store.noteDamage(found);
        else if (!(error instanceof FileChangedError)) throw toError(error);
      }
    }
    throw createError(503, new FileChangedError());
  }

  /** For a URL that gave no file. Resolves to what is left to do, if the fallback did not answer. */
  async function afterMiss(req: IncomingMessage, res: ServerResponse, path: string, miss: Miss) {
    if (miss.isFolder && settings.redirect) return 'redirect';
    if (fallback && wantsFallback(req, path, fallback)) {
      const isMissing = await answer(req, res, readWants(req, res), 'fallback', (findPath) => findPath(fallback.path));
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
    answer(req, res, readWants(req, res), 'url', (findPath) => locate(target, settings, findPath))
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
      );
  }

  async function sendFile(req: IncomingMessage, res: ServerResponse, name: unknown): Promise<void> {
    if (typeof name !== 'string') throw createError(400, `sendFile needs a file's name, not ${quote(name)}`);
    const path = toExposedPath(name, dotfiles);
    if (path === undefined) throw createError(refusalStatus(name, dotfiles));
    const role = res.statusCode === 200 ? 'route' : 'status page';
    const wants = readWants(req, res);
    const isResource = role === 'route' && isRead(req);
    const miss = await answer(req, res, isResource ? wants : wholeFile(wants), role, (findPath) => findPath(path));
    if (miss) throw notFound(miss);
    await new Promise<void>((resolve) => whenOver(req, res, resolve));
  }

  // HTTP/2's compatibility objects offer all that is used here, but share no type with those of node:http.
  return Object.assign(expressStaticGzip, { sendFile, refresh: () => store.index.refresh() }) as Middleware;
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
