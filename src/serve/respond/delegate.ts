// Every body that is streamed from disk goes through here to serve-static.
import type { ReadStream } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { dirname, sep } from 'node:path';
import { isHttpError } from 'http-errors';
import serveStatic from 'serve-static';
import { FileChangedError } from '../../common/primitives/errors';
import { LruMap } from '../../common/primitives/lru-map';
import type { SelectedVariant } from '../store/record';
import { checkStream } from './checked-stream';
import type { ByteRange } from './conditions';
import { onFinished } from './ending';
import { toReadError } from './read-error';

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

/** Shared by all middlewares, and bounded, since some apps create one for each request. */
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
  const url = file.slice(folder.length).replace(SPECIAL_IN_URL, encodeURIComponent);
  const rewritten = { method: 'GET', url, headers: range ? { range: `bytes=${range.start}-${range.end}` } : {} };
  const send = instanceFor(folder, range !== undefined);

  return new Promise((resolve, reject) => {
    let piped: ReadStream | undefined;
    const onPipe = (source: ReadStream) => {
      if (piped) return;
      piped = source.on('close', resolve);
      checkStream(source, req, res, selected, range, reject);
      // serve-static closes the file when the response's socket closes. A pipelined response has none yet, and a
      // cancelled HTTP/2 response has none any more.
      if (!res.socket) onFinished(req, res, () => source.destroy());
    };
    res.on('pipe', onPipe);
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- it reads only these three
    send(rewritten as IncomingMessage, res, (error) => {
      res.removeListener('pipe', onPipe);
      piped?.unpipe(res);
      // The file was there a moment ago, and long enough for the range.
      const hasChanged = !error || (isHttpError(error) && (error.status === 404 || error.status === 416));
      reject(hasChanged ? new FileChangedError(error) : toReadError(error, selected, res.headersSent));
    });
  });
}

/** `acceptRanges` is on only for a range, since it also makes serve-static set a header. */
function instanceFor(folder: string, acceptRanges: boolean): ReturnType<typeof serveStatic> {
  const key = `${String(acceptRanges)} ${folder}`;
  let instance = instances.get(key);
  if (!instance) instances.set(key, (instance = serveStatic(folder, { ...OPTIONS, acceptRanges })));
  return instance;
}
