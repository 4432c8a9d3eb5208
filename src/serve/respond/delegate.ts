// Every body that is streamed from disk goes through here to serve-static.
import type { EventEmitter } from 'node:events';
import type { ReadStream, Stats } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { dirname, sep } from 'node:path';
import { isHttpError } from 'http-errors';
import serveStatic from 'serve-static';
import { FileChangedError } from '../../common/primitives/errors';
import { LruMap } from '../../common/primitives/lru-map';
import type { SelectedVariant } from '../store/variants';
import type { ByteRange } from './conditions';
import { chunkSizeFor, hasBegun } from './connection';
import { CHECKED_FS, Download } from './download';
import { toReadError } from './read-error';

const SPECIAL_IN_URL = /[%?#\s]/g;

const downloads = new WeakMap<ServerResponse, Download>();
/** Shared by all middlewares, and bounded, since some apps create one for each request. */
const instances = new LruMap<string, ReturnType<typeof serveStatic>>(256);

/** The file is already resolved and its headers are set, so serve-static adds and decides nothing. */
const STREAMING_OPTIONS = {
  cacheControl: false,
  dotfiles: 'allow',
  etag: false,
  fallthrough: false,
  index: false,
  lastModified: false,
  redirect: false,
  fs: CHECKED_FS,
  setHeaders(this: EventEmitter, res: ServerResponse, _path: string, { size }: Stats) {
    const download = downloads.get(res);
    // An entry whose value refers to its key would keep the response until a full garbage collection.
    downloads.delete(res);
    this.on('stream', (stream: ReadStream) => download?.attach(stream, size));
  },
};

/**
 * Has serve-static send the selected file, or a range of it. Resolves when the file has been sent or the client has
 * gone. Rejects with a FileChangedError if the file is not the version that the headers describe.
 */
export function delegate(
  req: IncomingMessage,
  res: ServerResponse,
  selected: SelectedVariant,
  range: ByteRange,
  onWrite: () => void,
): Promise<void> {
  const { file } = selected.variant;
  const { root } = selected.record;
  // The siblings of a root that is one file lie beside it.
  const folder = file.startsWith(root + sep) ? root : dirname(root);
  // The URL is rewritten on a request of our own, so the app's `req.url` never changes.
  const url = file.slice(folder.length).replace(SPECIAL_IN_URL, encodeURIComponent);
  const headers = range.isPartial ? { range: `bytes=${range.start}-${range.end}` } : {};
  const send = instanceFor(folder, { acceptRanges: range.isPartial, highWaterMark: chunkSizeFor(req) });

  return new Promise((resolve, reject) => {
    const download = new Download(req, res, selected, range, { onWrite, onClose: resolve, onError: reject });
    downloads.set(res, download);
    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- it reads only these three
    send({ method: 'GET', url, headers } as IncomingMessage, res, (error) => {
      // The file was there a moment ago, and long enough for the range.
      const hasChanged = !error || (isHttpError(error) && (error.status === 404 || error.status === 416));
      download.fail(hasChanged ? new FileChangedError(error) : toReadError(error, selected, hasBegun(res)));
    });
  });
}

/** A new instance would cost a tenth of a small file's time. `acceptRanges` also makes serve-static set a header. */
function instanceFor(folder: string, options: { acceptRanges: boolean; highWaterMark: number }) {
  const key = `${String(options.acceptRanges)} ${options.highWaterMark} ${folder}`;
  const known = instances.get(key);
  if (known) return known;
  const instance = serveStatic(folder, { ...STREAMING_OPTIONS, ...options });
  instances.set(key, instance);
  return instance;
}
