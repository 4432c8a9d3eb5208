// serve-static opens the file and pipes it to the response. Through the `fs` option of its read stream, this decides
// when each chunk may go.
import { once } from 'node:events';
import fs, { type ReadStream } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { FileChangedError, toError } from '../../common/primitives/errors';
import { endOfTurn } from '../../common/primitives/timers';
import type { SelectedVariant } from '../store/variants';
import { lengthOf, setLength, type ByteRange } from './conditions';
import {
  endsWithLastChunk,
  flushLastChunk,
  hasClientLeft,
  isWrapped,
  LARGEST_SINGLE_WRITE,
  markBegun,
  onFinished,
  untilFlushed,
} from './connection';
import { VersionCheck } from './version-check';

type ReadCallback = (error: unknown, bytesRead?: number, buffer?: Buffer) => void;

interface DownloadListeners {
  /** A chunk has gone to the response, so it can no longer start over. */
  readonly onWrite: () => void;
  /** The file has been sent, or the client has gone. */
  readonly onClose: () => void;
  readonly onError: (error: Error) => void;
}

const byDescriptor = new Map<number, Download>();

/** Each function is looked up at its call, since graceful-fs may patch `fs` later. */
export const CHECKED_FS = {
  open: (...args: Parameters<typeof fs.open>) => fs.open(...args),
  read(fd: number, buffer: Buffer, offset: number, length: number, position: number, done: ReadCallback): void {
    const download = byDescriptor.get(fd);
    if (!download) {
      done(new Error('serve-static read a file that it had not announced'));
      return;
    }
    const target = buffer.subarray(offset, offset + length);
    download.read(fd, target, position, (error, bytesRead) => done(error, bytesRead, buffer));
  },
  close(fd: number, done: fs.NoParamCallback): void {
    byDescriptor.delete(fd);
    fs.close(fd, done);
  },
};

function reasonToRefuse(stream: ReadStream, range: ByteRange, sizeOnDisk: number): Error | undefined {
  if (sizeOnDisk <= range.end) return new FileChangedError();
  const isWholeFile = lengthOf(range) === sizeOnDisk;
  // The streams of Yarn's archives and of `pkg --sea` ignore `start` and `end`. Those of memfs keep them, as Node's do.
  const readsRanges = stream.pending || 'start' in stream;
  return isWholeFile || readsRanges ? undefined : new Error('the file system cannot read a range of this file');
}

/** One attempt of serve-static to stream a range of a file. */
export class Download {
  readonly #check: VersionCheck;
  #stream: ReadStream | undefined;
  /** The app may send the stream through a transform of its own, which then ends the response. */
  #isUnpiped = false;

  constructor(
    private readonly req: IncomingMessage,
    private readonly res: ServerResponse,
    private readonly selected: SelectedVariant,
    private readonly range: ByteRange,
    private readonly listeners: DownloadListeners,
  ) {
    this.#check = new VersionCheck(selected, range, () => hasClientLeft(req));
  }

  /** Call it before serve-static pipes the stream. `sizeOnDisk` is from its own `stat`, perhaps of another version. */
  attach(stream: ReadStream, sizeOnDisk: number): void {
    const { req, res, range } = this;
    this.#stream = stream;
    stream.on('close', this.listeners.onClose);
    // A virtual file system has streams of its own. They are not `pending`, and do not use the `fs` option.
    if (stream.pending) stream.on('open', (fd) => byDescriptor.set(fd, this));
    res.once('unpipe', () => {
      this.#isUnpiped = true;
    });

    const announcedSize = this.selected.version.stats.size;
    if (sizeOnDisk !== announcedSize) setLength(res, range, announcedSize);
    const refusal = reasonToRefuse(stream, range, sizeOnDisk);
    if (refusal) this.#refuse(stream, refusal);
    // serve-static closes the file when the response's socket closes. A pipelined response has none yet, and a
    // cancelled HTTP/2 response has none any more.
    if (!res.socket) onFinished(req, res, () => stream.destroy());
  }

  /** Calls back only with bytes that may be sent, and only when the client has taken those before. */
  read(fd: number, buffer: Buffer, position: number, done: ReadCallback): void {
    const onRead = (bytesRead: number) => {
      this.#write(() => done(null, bytesRead));
      const isLast = position + bytesRead > this.range.end;
      if (isLast) this.#endWhenFlushed();
    };
    this.#readChunk(fd, buffer, position).then(onRead, done);
  }

  fail(error: Error): void {
    // serve-static leaves a failed stream piped, and the next attempt needs the response.
    this.#stream?.unpipe(this.res).destroy();
    this.listeners.onError(error);
  }

  /** serve-static pipes the stream next, and before Node 24 even a destroyed stream pipes what it holds. */
  #refuse(stream: ReadStream, error: Error): void {
    stream.destroy(error);
    this.res.once('pipe', () => this.fail(error));
  }

  async #readChunk(fd: number, buffer: Buffer, position: number): Promise<number> {
    await untilFlushed(this.req, this.res);
    // A log may have grown since its length was announced.
    const remainingBytes = this.range.end + 1 - position;
    const target = buffer.subarray(0, remainingBytes);
    const bytesRead = target.length === 0 ? 0 : await this.#check.read(fd, target, position);
    // Responses that start in one batch are about a tenth faster than those that start between file calls.
    const isFirst = position === this.range.start;
    if (isFirst) await endOfTurn();
    return bytesRead;
  }

  /** `push` makes the stream write to the response, which runs the app's code, such as a listener for the headers. */
  #write(push: () => void): void {
    const { res } = this;
    // Other middleware has answered meanwhile, as after a timeout.
    if (res.writableEnded) this.#stream?.destroy();
    // In Node 24, a pipe destroys the response if a write throws, and then no error page can be sent.
    const needsHead = !res.headersSent && !isWrapped(res, 'write');
    if (needsHead) this.#failIfThrows(() => res.writeHead(res.statusCode));
    this.#failIfThrows(push);
    if (res.errored && !res.headersSent) this.fail(res.errored);
    if (this.#stream?.destroyed) return;
    markBegun(res);
    this.listeners.onWrite();
  }

  #failIfThrows(step: () => unknown): void {
    try {
      step();
    } catch (error) {
      this.fail(toError(error));
    }
  }

  /** The pipe ends the response as soon as the stream flows on. */
  #endWhenFlushed(): void {
    const { req, res, range } = this;
    const mayFillSocket = lengthOf(range) > LARGEST_SINGLE_WRITE;
    const flushed = mayFillSocket ? untilFlushed(req, res) : undefined;
    const stream = this.#stream;
    const hasWrittenAll = !this.#isUnpiped && stream?.readableLength === 0;
    if (flushed && hasWrittenAll && endsWithLastChunk(res)) {
      this.#endChunkedBody(stream).catch((error: unknown) => this.fail(toError(error)));
      return;
    }
    if (flushed) stream?.pause();
    // Also if a wrapper of `res.write` has asked for a pause that no 'drain' will end.
    void Promise.resolve(flushed).then(() => stream?.resume());
  }

  /** A pause would not do, since the pipe resumes on 'drain', which comes before the last chunk is written. */
  async #endChunkedBody(stream: ReadStream): Promise<void> {
    const { req, res } = this;
    stream.unpipe(res);
    // The app's listeners for 'end' may still write, or add trailers.
    await once(stream.resume(), 'end');
    await untilFlushed(req, res);
    await flushLastChunk(req, res);
    if (!res.writableEnded) res.end();
  }
}
