import type { IncomingMessage, ServerResponse } from 'node:http';
import createError, { isHttpError } from 'http-errors';
import serveStatic from 'serve-static';
import { FileChangedError, isNotFound, toError } from '../common/errors';
import { quote } from '../common/option-checks';
import { choose, type Choice } from './choose';
import { explain, log, startNotes } from './debug';
import { withDeltas } from './deltas';
import { wantsFallback } from './request/fallback';
import { rememberResponse, usableHeaders } from './headers';
import type { Settings } from './options/settings';
import { resolveTarget, type Target } from './request/target';
import { findResource } from './resource';
import { sendDecoded } from './send-decoded';
import { sendFile } from './send-file';
import { sendFromMemory } from './send-memory';
import { isPending, isStats } from './shared-stats';
import { createSite, type Exchange } from './site';
import type { Middleware } from './options/types';

const MAX_RESTARTS = 30;

type Outcome = 'sent' | 'not found' | 'left to serve-static';

/** A request's whole way: resolve the path, choose the representation, respond. */
async function serve(exchange: Exchange, target: Target): Promise<Outcome> {
  const { settings, lastChoices } = exchange.site;
  const { path, candidates } = target;
  const recalling = lastChoices.recall(exchange, target);
  const recalled = recalling && isPending(recalling) ? await recalling : recalling;
  if (recalled) return respond(exchange, recalled);

  let failure: Error | undefined;
  for (const candidate of candidates) {
    const resource = await findResource(exchange, candidate);
    const { found } = resource;
    if (isStats(found) && found.isDirectory()) {
      if (candidate !== path) continue;
      if (settings.redirect) return 'left to serve-static';
      break;
    }
    if ((exchange.miss?.code ?? 'ENOENT') === 'ENOENT') exchange.miss = isStats(found) ? undefined : found;
    if (!isStats(found) && !isNotFound(found)) failure = found;
    const usual = await choose(exchange, resource);
    if (!usual) continue;
    const choice = settings.enableDeltas ? await withDeltas(exchange, usual, candidate, path) : usual;
    lastChoices.remember(exchange, target, choice);
    return respond(exchange, choice);
  }
  if (failure) throw Object.assign(failure, { status: 500, statusCode: 500, expose: false });

  if (settings.fallback && wantsFallback(exchange.req, path, settings.fallback)) {
    const page = await findResource(exchange, settings.fallback.path);
    const choice = await choose(exchange, page);
    if (choice) return respond(exchange, { ...choice, isFallback: true });
    settings.warn('MISSING_FALLBACK', page.file, `The fallback page ${quote(page.file)} cannot be found.`);
  }
  return 'not found';
}

function respond(whole: Exchange, choice: Choice): Outcome | Promise<Outcome> {
  whole.restore = rememberResponse(whole.res);
  const exchange = { ...whole, headers: usableHeaders(whole.headers, choice) };
  const isSent = !choice.isDecoded && sendFromMemory(exchange, choice);
  exchange.notes?.unshift(...explain(exchange, choice, isSent));
  return isSent ? 'sent' : (choice.isDecoded ? sendDecoded : sendFile)(exchange, choice).then(() => 'sent');
}

/** Starts over when a file changes under the request, and leaves no trace on a response that it does not send. */
async function serveCleanly(exchange: Exchange, target: Target): Promise<Outcome> {
  for (; exchange.restarts <= MAX_RESTARTS; exchange.restarts++) {
    try {
      return await serve(exchange, target);
    } catch (error) {
      exchange.restore?.();
      exchange.restore = undefined;
      if (isHttpError(error) && error.headers?.['Content-Range']) {
        exchange.res.setHeader('Content-Range', error.headers['Content-Range']);
      }
      if (!(error instanceof FileChangedError)) throw toError(error);
      exchange.site.stats.forget();
      exchange.site.lastChoices.forget(target);
    }
  }
  throw createError(503, new FileChangedError());
}

export function createMiddleware(settings: Settings): Middleware {
  const site = createSite(settings);
  const { root, dotfiles, fallthrough } = settings;
  // It only ever redirects or refuses. Files go through `respond`.
  const plain = serveStatic(root, { dotfiles, fallthrough, index: false });

  function expressStaticGzip(req: IncomingMessage, res: ServerResponse, next: (error?: unknown) => void): void {
    const { method, headers } = req;
    const target = method === 'GET' || method === 'HEAD' ? resolveTarget(req, settings) : 'refused';
    if (typeof target === 'string') {
      log(req, target);
      if (target === 'refused') plain(req, res, next);
      else sendMalformed(res);
      return;
    }

    const accepted = site.negotiate(headers['accept-encoding']);
    const notes = startNotes();
    const exchange: Exchange = {
      site,
      req,
      res,
      headers,
      accepted,
      indexVersion: site.index.version,
      notes,
      restarts: 0,
      restore: undefined,
    };
    serveCleanly(exchange, target).then(
      (outcome) => {
        if (notes) log(req, outcome, notes);
        if (outcome === 'left to serve-static') plain(req, res, next);
        else if (outcome === 'not found' && fallthrough) next();
        else if (outcome === 'not found') next(createError(404, { ...exchange.miss, expose: !exchange.miss }));
      },
      (error: unknown) => {
        if (notes) log(req, `failed with ${quote(toError(error).message)}`, notes);
        next(error);
      },
    );
  }

  // HTTP/2's compatibility objects offer all that is used here, but share no type with those of node:http.
  return Object.assign(expressStaticGzip, { refresh: () => site.index.refresh() }) as Middleware;
}

function sendMalformed(res: ServerResponse): void {
  res.statusCode = 400;
  res.setHeader('Content-Type', 'text/plain; charset=utf-8');
  res.end('URI malformed');
}
