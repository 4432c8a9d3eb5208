// Every body that is streamed from disk goes through here to serve-static.
import { once } from 'node:events';
import type { ReadStream } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { dirname, sep } from 'node:path';
import { isHttpError } from 'http-errors';
import serveStatic from 'serve-static';
import { FileChangedError } from '../../common/errors';
import { LruMap } from '../../common/lru-map';
import { endOfTurn } from '../../common/timers';
import type { SelectedVariant } from '../record';
import type { ByteRange } from './conditions';
import { isWrapped, onFinished, untilWritten } from './ending';
import { toReadError } from './read-error';
import { VersionCheck } from './version-check';

/** The file is already resolved and its headers are set, so serve-static adds and decides nothing. */
const OPTIONS = {
  cacheControl: false,
  dotfiles: 'allow',
  etag: false,
  fallthrough: false,
  index: false,
  lastModified: false,
  redirect: false,
};
const SPECIAL_IN_URL = /[%?#\s]/g;

/** Bounded, since some apps create the middleware anew for each request. */
const instances = new LruMap<string, ReturnType<typeof serveStatic>>(256);

/**
 * Has serve-static send the selected file, or a range of it. Resolves when the response has ended or the client has
 * gone. Rejects with a FileChangedError if the file is not the version that the headers describe.
 */
export function delegate(
  req: IncomingMessage,
  res: ServerResponse,
  selected: SelectedVariant,
  range: ByteRange | undefined,
): Promise<void> {
  const { file } = selected.variant;
  const { root } = selected.record;
  // The siblings of a root that is one file lie beside it.
  const folder = file.startsWith(root + sep) ? root : dirname(root);
  // The URL is rewritten on a request of our own, so the app's `req.url` never changes.
  const rewritten = {
    method: 'GET',
    url: file.slice(folder.length).replace(SPECIAL_IN_URL, encodeURIComponent),
    headers: range ? { range: `bytes=${range.start}-${range.end}` } : {},
  };
  const contentRange = range && res.getHeader('Content-Range');

  return new Promise((resolve, reject) => {
    let piped: ReadStream | undefined;
    const onPipe = (source: ReadStream) => {
      if (piped) return;
      piped = source.on('close', resolve);
      // serve-static took the total from a later stat than ours.
      if (contentRange) res.setHeader('Content-Range', contentRange);
      const length = Number(res.getHeader('Content-Length'));
      checkBeforeSending(source, req, res, new VersionCheck(source, selected, range, length), reject);
      // serve-static closes the file when the response's socket closes. A pipelined response has none yet, and a
      // cancelled HTTP/2 response has none any more.
      if (!res.socket) onFinished(req, res, () => source.destroy());
    };
    res.on('pipe', onPipe);
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- it reads only these three
    instanceFor(folder, range !== undefined)(rewritten as IncomingMessage, res, (error) => {
      res.removeListener('pipe', onPipe);
      piped?.unpipe(res);
      // The file was there a moment ago, and long enough for the range.
      const hasChanged = !error || (isHttpError(error) && (error.status === 404 || error.status === 416));
      reject(hasChanged ? new FileChangedError(error) : toReadError(error, selected, res.headersSent));
    });
  });
}

/** An instance that accepts ranges also announces them, which is for the headers that are already set to decide. */
function instanceFor(folder: string, acceptRanges: boolean): ReturnType<typeof serveStatic> {
  const key = `${String(acceptRanges)} ${folder}`;
  let instance = instances.get(key);
  if (!instance) instances.set(key, (instance = serveStatic(folder, { ...OPTIONS, acceptRanges })));
  return instance;
}

/**
 * Holds each chunk between the read and the pipe until it has passed the check. A stream reads on only after a `push`,
 * so nothing more is buffered, and the file stays open for the check of the last chunk.
 */
function checkBeforeSending(
  source: ReadStream,
  req: IncomingMessage,
  res: ServerResponse,
  check: VersionCheck,
  onWriteError: (error: unknown) => void,
): void {
  const push = source.push.bind(source);
  let queue = Promise.resolve();

  async function release(chunk: Buffer | null): Promise<void> {
    await check.assertSendable(chunk);
    // Responses that start in one batch are about a tenth faster than those that start between file calls.
    if (!res.headersSent) await endOfTurn();
    if (!chunk) {
      // The end of the stream ends the response, so it waits until the last chunk has left.
      while (source.readableLength > 0) await once(source, 'data');
      if (!(await untilWritten(req, res))) source.destroy();
    }
    if (source.destroyed) return;
    // Other middleware has answered meanwhile, as after a timeout.
    if (res.writableEnded) return void source.destroy();
    try {
      // In Node 24, a pipe destroys the response if a write throws, and then no error page can be sent.
      if (!res.headersSent && !isWrapped(res, 'write')) res.writeHead(res.statusCode);
      push(chunk);
      if (res.errored && !res.headersSent) throw res.errored;
    } catch (error) {
      // From the app's own code, such as a listener for the headers.
      source.unpipe(res).destroy();
      onWriteError(error);
    }
    // A wrapper of `res.write` may ask for a pause that no 'drain' will end.
    if (!chunk && (res.writableNeedDrain as boolean | undefined) === false) source.resume();
  }

  source.push = (chunk: Buffer | null) => {
    queue = queue.then(() => release(chunk)).catch((error: unknown) => void source.destroy(error as Error));
    return false;
  };
}
