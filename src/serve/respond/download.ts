// serve-static opens the file and pipes it to the response. Through the `fs` option of its read stream, this decides
// when each chunk may go.
import fs, { type ReadStream } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { FileChangedError, toError } from '../../common/primitives/errors';
import { endOfTurn } from '../../common/primitives/timers';
import type { SelectedVariant } from '../store/variants';
import { setLength, type ByteRange } from './conditions';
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

const byDescriptor = new Map<number, Download>();

/** Each function is looked up at its call, since graceful-fs may patch `fs` later. */
export const CHECKED_FS = {
  open: (...args: Parameters<typeof fs.open>) => fs.open(...args),
  read(fd: number, buffer: Buffer, offset: number, length: number, position: number, done: ReadCallback): void {
    const download = byDescriptor.get(fd);
    const wanted = buffer.subarray(offset, offset + length);
    if (download) download.read(fd, wanted, position, (error, count) => done(error, count, buffer));
    else done(new Error('serve-static read a file that it had not announced'));
  },
  close(fd: number, done: fs.NoParamCallback): void {
    byDescriptor.delete(fd);
    fs.close(fd, done);
  },
};

/** The streams of Yarn's archives and of `pkg --sea` ignore `start` and `end`. Those of memfs keep them, as Node's do. */
function readsRanges(stream: ReadStream): boolean {
  return stream.pending || 'start' in stream;
}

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
    private readonly onClose: () => void,
    private readonly onError: (error: Error) => void,
  ) {
    this.#check = new VersionCheck(selected, range, () => hasClientLeft(req));
  }

  /** `size` comes from serve-static's own `stat`, which may have seen another version. */
  attach(stream: ReadStream, size: number): void {
    const { req, res, range, selected } = this;
    this.#stream = stream.on('close', this.onClose);
    // A virtual file system has streams of its own. They are not `pending`, and do not use the `fs` option.
    if (stream.pending) stream.on('open', (fd) => byDescriptor.set(fd, this));
    res.once('unpipe', () => (this.#isUnpiped = true));
    if (size !== selected.version.stats.size) setLength(res, range, selected.version.stats.size);
    if (size <= range.end) this.#refuse(stream, new FileChangedError());
    else if (range.end - range.start + 1 < size && !readsRanges(stream)) {
      this.#refuse(stream, new Error('the file system cannot read a range of this file'));
    }
    // serve-static closes the file when the response's socket closes. A pipelined response has none yet, and a
    // cancelled HTTP/2 response has none any more.
    if (!res.socket) onFinished(req, res, () => stream.destroy());
  }

  /** Calls back only with bytes that may be sent, and only when the client has taken those before. */
  read(fd: number, buffer: Buffer, position: number, done: ReadCallback): void {
    this.#readChunk(fd, buffer, position).then((count) => {
      this.#write(() => done(null, count));
      if (position + count > this.range.end) this.#endWhenFlushed();
    }, done);
  }

  fail(error: Error): void {
    // serve-static leaves a failed stream piped, and the next attempt needs the response.
    this.#stream?.unpipe(this.res).destroy();
    this.onError(error);
  }

  /** serve-static pipes the stream next, and before Node 24 even a destroyed stream pipes what it holds. */
  #refuse(stream: ReadStream, error: Error): void {
    stream.destroy(error);
    this.res.once('pipe', () => this.fail(error));
  }

  async #readChunk(fd: number, buffer: Buffer, position: number): Promise<number> {
    await untilFlushed(this.req, this.res);
    // A log may have grown since its length was announced.
    const wanted = buffer.subarray(0, this.range.end + 1 - position);
    const count = wanted.length && (await this.#check.read(fd, wanted, position));
    // Responses that start in one batch are about a tenth faster than those that start between file calls.
    if (position === this.range.start) await endOfTurn();
    return count;
  }

  /** `push` makes the stream write to the response, which runs the app's code, such as a listener for the headers. */
  #write(push: () => void): void {
    const { res } = this;
    // Other middleware has answered meanwhile, as after a timeout.
    if (res.writableEnded) this.#stream?.destroy();
    // In Node 24, a pipe destroys the response if a write throws, and then no error page can be sent.
    if (!res.headersSent && !isWrapped(res, 'write')) this.#attempt(() => res.writeHead(res.statusCode));
    this.#attempt(push);
    if (res.errored && !res.headersSent) this.fail(res.errored);
    if (!this.#stream?.destroyed) markBegun(res);
  }

  #attempt(step: () => unknown): void {
    try {
      step();
    } catch (error) {
      this.fail(toError(error));
    }
  }

  /** The pipe ends the response as soon as the stream flows on. */
  #endWhenFlushed(): void {
    const { req, res, range } = this;
    const flushed = range.end - range.start >= LARGEST_SINGLE_WRITE && untilFlushed(req, res);
    const hasWrittenAll = !this.#isUnpiped && this.#stream?.readableLength === 0;
    if (flushed && hasWrittenAll && endsWithLastChunk(res)) {
      this.#endChunkedBody(flushed).catch((error: unknown) => this.fail(toError(error)));
      return;
    }
    if (flushed) this.#stream?.pause();
    // Also if a wrapper of `res.write` has asked for a pause that no 'drain' will end.
    void Promise.resolve(flushed).then(() => this.#stream?.resume());
  }

  /** A pause would not do, since the pipe resumes on 'drain', which comes before the last chunk is written. */
  async #endChunkedBody(flushed: Promise<unknown>): Promise<void> {
    const { req, res } = this;
    this.#stream?.unpipe(res);
    await flushed;
    await flushLastChunk(req, res);
    this.#stream?.resume();
    if (!res.writableEnded) res.end();
  }
}
