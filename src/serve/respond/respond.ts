import type { IncomingMessage, ServerResponse } from 'node:http';
import { isHttpError } from 'http-errors';
import type { Body, SelectedVariant } from '../record';
import type { RequestPreferences } from '../request/preferences';
import { decodeChunks, readChunks, type Span } from './chunks';
import { assertPreconditions, isNotModified, mayResume, spanOf, validatorsOf } from './conditions';
import { offerAsDictionary } from './delta-headers';
import { isFlushed, whenOver } from './ending';
import {
  copyHeaders,
  removeBodyHeaders,
  restoreHeaders,
  setFileHeaders,
  type HeaderSettings,
  type Role,
} from './headers';
import { stream } from './stream';

const WITHOUT_BODY = [204, 205, 304];

/** Sends a choice. If it fails, nothing has been sent and the response is as it was found. */
export async function respond(
  req: IncomingMessage,
  res: ServerResponse,
  selected: SelectedVariant,
  preferences: RequestPreferences,
  role: Role,
  settings: HeaderSettings,
): Promise<void> {
  const { statusCode } = res;
  const found = settings.setHeaders ? copyHeaders(res) : res.getHeaders();
  try {
    setFileHeaders(res, found, selected, role, settings);
    const isEmpty = role === 'status page' && WITHOUT_BODY.includes(statusCode);
    if (isEmpty) removeBodyHeaders(res);
    const span = isEmpty ? undefined : settleStatus(res, selected, preferences);
    if (role === 'url' || role === 'route') offerAsDictionary(req, res, selected.record, settings.warn);
    if (!span || (!selected.isDecoded && (span.length === 0 || req.method === 'HEAD'))) res.end();
    else if (selected.body) sendBody(req, res, selected.body);
    else if (selected.isDecoded) await stream(req, res, selected, decodeChunks(selected));
    else await stream(req, res, selected, readChunks(selected, span), span.length);
  } catch (error) {
    if (!res.headersSent) {
      res.statusCode = statusCode;
      restoreHeaders(res, found);
      const range = isHttpError(error) && error.headers?.['Content-Range'];
      if (range) res.setHeader('Content-Range', range);
    }
    throw error;
  }
}

/** Applies the request's conditions and range. Gives the bytes to send, or undefined for a 304. */
function settleStatus(
  res: ServerResponse,
  selected: SelectedVariant,
  { conditions, range }: RequestPreferences,
): Span | undefined {
  let isRanged = !selected.isDecoded;
  if (conditions) {
    const present = res.getHeaders();
    const validators = validatorsOf(selected, present);
    // A fixed time is good enough here, unless the client means to join this answer to an earlier one.
    assertPreconditions(conditions, validators.etag, range ? validators['last-modified'] : present['last-modified']);
    const { statusCode } = res;
    if ((statusCode < 300 || statusCode === 304) && isNotModified(conditions, validators)) {
      res.statusCode = 304;
      removeBodyHeaders(res, present);
      return undefined;
    }
    isRanged &&= mayResume(conditions, validators, selected);
  }

  const { size } = selected.version.stats;
  const part = range && isRanged ? spanOf(range, size) : undefined;
  if (part) {
    res.statusCode = 206;
    res.setHeader('Content-Range', `bytes ${part.start}-${part.start + part.length - 1}/${size}`);
  }
  if (!selected.isDecoded) res.setHeader('Content-Length', part?.length ?? size);
  return part ?? { start: 0, length: size };
}

function sendBody(req: IncomingMessage, res: ServerResponse, body: Body): void {
  res.end(body.bytes);
  if (!isFlushed(res)) whenOver(req, res, body.borrow());
}
