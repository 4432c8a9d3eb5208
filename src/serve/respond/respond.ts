import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { isHttpError } from 'http-errors';
import { toError } from '../../common/primitives/errors';
import { offerAsDictionary } from '../deltas/use-as-dictionary';
import type { MiddlewareSettings } from '../options/settings';
import type { Lookup, RequestPreferences } from '../request/preferences';
import type { SiblingIndex } from '../store/sibling-index';
import type { SelectedVariant } from '../store/variants';
import {
  assertPreconditions,
  isNotModified,
  mayResume,
  parseByteRange,
  setLength,
  validatorsOf,
  type ByteRange,
} from './conditions';
import { cutOff, hasBegun, hasClientLeft } from './connection';
import type { Counters } from './counters';
import { decodeChunks } from './decoded-body';
import { delegate } from './delegate';
import { copyHeaders, removeBodyHeaders, restoreHeaders, setFileHeaders, type Role } from './headers';
import { warnIfNeverCompressed } from './missing-siblings';
import { writeCachedBody, writeChunks } from './write-body';

const WITHOUT_BODY = [204, 205, 304];

/** What all responses of one middleware share. */
export interface ResponseContext {
  readonly settings: MiddlewareSettings;
  /** Of the root. */
  readonly index: SiblingIndex;
  readonly counters: Counters;
}

/** Sends the selected variant. If that fails, the response is as it was found or, once it has begun, cut off. */
export async function respond(lookup: Lookup, selected: SelectedVariant, role: Role, context: ResponseContext) {
  const { settings, index, counters } = context;
  const { req, res, preferences } = lookup;
  const { statusCode } = res;
  const appHeaders = settings.setHeaders ? copyHeaders(res) : res.getHeaders();
  /** Set once the headers are final, and sending starts. */
  let count: (() => void) | undefined;
  try {
    setFileHeaders({ req, res, selected, role, settings }, appHeaders);
    const isEmpty = WITHOUT_BODY.includes(role.status);
    if (isEmpty) removeBodyHeaders(res);
    const part = isEmpty ? undefined : applyConditions(res, selected, preferences);
    if (role.source !== 'fallback' && role.status === 200) offerAsDictionary(req, res, selected.record, settings.warn);
    const hasBody = part !== undefined && req.method !== 'HEAD';
    if (hasBody) warnIfNeverCompressed(selected, index, settings);

    count = callOnce(() => counters.count(res.statusCode, selected, hasBody ? part : undefined));
    const writing = sendBody(req, res, selected, part, count);
    if (writing) await writing;
    count();
  } catch (error) {
    if (!hasBegun(res)) {
      resetResponse(res, statusCode, appHeaders, error);
    } else if (count) {
      // The stream of a virtual file system reports no write.
      count();
      if (!res.writableEnded) cutOff(req, res, toError(error));
    }
    throw error;
  }
}

function callOnce(action: () => void): () => void {
  let isDone = false;
  return () => {
    if (!isDone) action();
    isDone = true;
  };
}

/** Returns a promise only for a body that takes more than one write. Such a body calls `onWrite` after each. */
function sendBody(
  req: IncomingMessage,
  res: ServerResponse,
  selected: SelectedVariant,
  part: ByteRange | undefined,
  onWrite: () => void,
): Promise<void> | undefined {
  if (part && selected.isDecoded) {
    const chunks = decodeChunks(selected, () => hasClientLeft(req));
    return writeChunks(req, res, chunks, onWrite);
  }
  if (!part || selected.version.stats.size === 0 || req.method === 'HEAD') {
    res.end();
    return undefined;
  }
  return selected.body
    ? writeCachedBody(req, res, selected.body, onWrite)
    : delegate(req, res, selected, part, onWrite);
}

/** Leaves the response as the app had it, for the next attempt or an error handler. A 416 keeps its `Content-Range`. */
function resetResponse(res: ServerResponse, statusCode: number, appHeaders: OutgoingHttpHeaders, error: unknown): void {
  res.statusCode = statusCode;
  restoreHeaders(res, appHeaders);
  const contentRange = isHttpError(error) && error.status === 416 && error.headers?.['Content-Range'];
  if (contentRange) res.setHeader('Content-Range', contentRange);
}

/** Applies the request's conditions and range to the status and headers. Returns the bytes to send, if any. */
function applyConditions(
  res: ServerResponse,
  selected: SelectedVariant,
  { conditions, range }: RequestPreferences,
): ByteRange | undefined {
  let allowsRange = !selected.isDecoded;
  if (conditions) {
    const present = res.getHeaders();
    const validators = validatorsOf(selected, present);
    // A placeholder date is accepted for `If-Unmodified-Since`, except with a range, where it could mix two releases.
    assertPreconditions(conditions, validators.etag, range ? validators['last-modified'] : present['last-modified']);
    const { statusCode } = res;
    if ((statusCode < 300 || statusCode === 304) && isNotModified(conditions, validators)) {
      res.statusCode = 304;
      removeBodyHeaders(res, present);
      return undefined;
    }
    allowsRange &&= mayResume(conditions, validators, selected);
  }

  const { size } = selected.version.stats;
  const requestedPart = range && allowsRange ? parseByteRange(range, size) : undefined;
  const part = requestedPart ?? { start: 0, end: size - 1, isPartial: false };
  if (part.isPartial) res.statusCode = 206;
  if (!selected.isDecoded) setLength(res, part, size);
  return part;
}
