import fs, { type Stats } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { basename, dirname } from 'node:path';
import type { Readable } from 'node:stream';
import serveStatic from 'serve-static';
import { CHUNK_BYTES } from '../common/bytes';
import { IDENTITY } from '../common/encodings';
import { FileChangedError, toError } from '../common/errors';
import { isSameContent, isSameVersion } from '../common/version';
import type { Choice } from './choose';
import { describeContent, isWholeContent } from './contents';
import { entityTag, setFileHeaders } from './headers';
import type { Exchange } from './site';
import { cutOff, whenClosed } from './respond/ending';

/** The path has been resolved and vetted, and setFileHeaders writes the validators. */
const ONE_FILE_ONLY = {
  cacheControl: false,
  dotfiles: 'allow',
  etag: false,
  fallthrough: false,
  lastModified: false,
  redirect: false,
} as const;

/** Has `serve-static` send the chosen file, with its ranges and preconditions. */
export function sendFile(exchange: Exchange, chosen: Choice): Promise<void> {
  const { site, req, res, headers } = exchange;
  const { file, coding } = chosen.variant;
  const hasNextChoice = coding !== IDENTITY && chosen.resource.original !== undefined;
  // A stand-in, so that the app's own request is never changed.
  const request = {
    method: req.method,
    url: `/${encodeURIComponent(basename(file))}`,
    headers,
  };
  let choice = chosen;
  let failure: Error | undefined;
  let hasBegun = false;

  function setHeaders(_res: unknown, _path: string, stats: Stats): void {
    try {
      if (!isSameVersion(stats, chosen.content.stats)) {
        if (hasNextChoice || exchange.restarts === 0) throw new FileChangedError();
        choice = { ...chosen, content: describeContent(stats) };
      }
      setFileHeaders(exchange, choice);
      hasBegun = true;
    } catch (error) {
      // A throw from here would crash the process. Steer `send` past its bodiless answers to the read, which fails.
      failure = toError(error);
      Object.assign(request, { method: 'GET', headers: {} });
    }
  }

  function check(now: Stats): Error | undefined {
    const { stats, digest } = choice.content;
    // Appending leaves the announced bytes as they were. Until the first is sent, starting over is safer still.
    const mayGrow = coding === IDENTITY && stats.size > 0 && (res.headersSent || !digest);
    const isIntact =
      isSameContent(now, stats) ||
      (mayGrow &&
        isSameContent(
          Object.assign(Object.create(now) as Stats, { size: stats.size, mtimeMs: stats.mtimeMs }),
          stats,
        ) &&
        now.size > stats.size);
    return (failure ??= isIntact ? undefined : new FileChangedError());
  }

  // `send` hands its options on to fs.createReadStream, which takes its file calls from `fs`.
  const options = {
    ...ONE_FILE_ONLY,
    setHeaders,
    fs: checkedReads(check, (bytes) => !failure && isWholeContent(choice.content, bytes)),
    acceptRanges: site.settings.acceptRanges && mayBeRanged(exchange, chosen),
  };

  return new Promise((resolve, reject) => {
    let stream: Readable | undefined;
    let isClosed = false;
    // `send` misses some hang-ups: those of pipelined requests, and HTTP/2 streams that close before it listens.
    const onPipe = (source: Readable) => (isClosed ? source.destroy() : (stream = source));
    res.on('pipe', onPipe);
    const cancel = whenClosed(exchange, () => {
      isClosed = true;
      stream?.destroy();
      resolve();
    });

    // eslint-disable-next-line @typescript-eslint/no-unsafe-class-instance-assignment -- it reads only these fields
    serveStatic(dirname(file), options)(request as IncomingMessage, res, (error) => {
      if (hasBegun && res.headersSent) {
        cutOff(exchange, failure ?? toError(error));
        return;
      }
      cancel();
      res.off('pipe', onPipe);
      stream?.unpipe(res);
      const shouldChooseAgain = error?.status === 404 || (hasNextChoice && error?.status === 500);
      reject(failure ?? (shouldChooseAgain ? new FileChangedError() : toError(error)));
    });
  });
}

/** A date, or another coding's tag, cannot show that the client's first part came from these very bytes. */
function mayBeRanged({ headers, site }: Exchange, choice: Choice): boolean {
  const resumed = headers['if-range'];
  const hasOneForm = choice.resource.siblings.length === 0 && !choice.hasDeltas;
  return !resumed || hasOneForm || (site.settings.etag && resumed === entityTag(choice));
}

/**
 * `send` stats a path and opens it later, by when it may hold other bytes. These calls look at the open file before the
 * first chunk and the last one are let through, unless one chunk is the whole content that was announced.
 */
function checkedReads(check: (now: Stats) => Error | undefined, isAnnounced: (bytes: Buffer) => boolean) {
  type Done = (error: Error | null | undefined, bytesRead: number, buffer: Buffer) => void;
  let size: number | undefined;
  return {
    open: fs.open,
    close: fs.close,
    read(fd: number, buffer: Buffer, offset: number, length: number, position: number, done: Done): void {
      fs.read(fd, buffer, offset, length, position, (readError, bytesRead) => {
        const isMiddle = size !== undefined && bytesRead === CHUNK_BYTES && position + bytesRead < size;
        if (readError || isMiddle || isAnnounced(buffer.subarray(offset, offset + bytesRead))) {
          done(readError, bytesRead, buffer);
          return;
        }
        fs.fstat(fd, (statError, now) => {
          if (!statError) size ??= now.size;
          done(statError ?? check(now), bytesRead, buffer);
        });
      });
    },
  };
}
