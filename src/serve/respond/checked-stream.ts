// serve-static opens the file, reads it and pipes it to the response. This decides when each chunk may go.
import { once } from 'node:events';
import type { ReadStream } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { MessageChannel } from 'node:worker_threads';
import { CHUNK_BYTES } from '../../common/files/bytes';
import { handleForDescriptor, handleForPath, type ReadHandle } from '../../common/files/read-handles';
import { FileChangedError } from '../../common/primitives/errors';
import { endOfTurn } from '../../common/primitives/timers';
import type { SelectedVariant } from '../store/record';
import { parseByteRange, type ByteRange } from './conditions';
import { isNodeSocket, isPlainSocket, isWrapped, reportsWrites } from './ending';
import { nextReadSize } from './read-size';
import { isChanging, measureContent, VersionCheck, type Content } from './version-check';

type FileStream = ReadStream & { readonly fd?: unknown; pos?: number; end?: number };

/** Holds each chunk until it has passed the version check, and reads the next only when the socket has taken it. */
export function checkStream(
  source: FileStream,
  req: IncomingMessage,
  res: ServerResponse,
  selected: SelectedVariant,
  range: ByteRange | undefined,
  onWriteError: (error: unknown) => void,
): void {
  const { variant, version } = selected;
  const file = handleOf(source, variant.file);
  const read = source._read.bind(source);
  const push = source.push.bind(source);
  let check = announce({ size: version.stats.size, digest: version.digest, tailDigest: version.tailDigest }, range);
  let needsMeasuring = isChanging(selected);
  let written: Buffer | undefined;

  /** serve-static took the size from a `stat` of its own, which may have seen another version. */
  function announce(content: Content, part: ByteRange | undefined): VersionCheck {
    const { start, end } = part ?? { start: 0, end: content.size - 1 };
    source.pos = start;
    source.end = end;
    res.setHeader('Content-Length', end - start + 1);
    if (part) res.setHeader('Content-Range', `bytes ${start}-${end}/${content.size}`);
    return new VersionCheck(file, selected, content, part);
  }

  /** A log is sent as far as it has been written, so an open-ended range moves with its end. */
  async function announceCurrentContent(): Promise<VersionCheck> {
    const content = await measureContent(file, version.stats);
    const part = range && content.size >= version.stats.size && parseByteRange(req.headers.range ?? '', content.size);
    if (range && !part) throw new FileChangedError();
    return announce(content, part || undefined);
  }

  /** This also delays the end of the response, since `server.close()` drops what an ended response still holds. */
  async function untilWritten(): Promise<void> {
    while (source.readableLength > 0) await once(source, 'data');
    if (res.writableLength && !res.writableEnded && reportsWrites(res)) {
      if (await new Promise((resolve) => res.write('', resolve))) source.destroy();
    }
  }

  async function readNext(): Promise<void> {
    if (needsMeasuring) check = await announceCurrentContent();
    needsMeasuring = false;
    const size = nextReadSize(res, check.remaining);
    await untilWritten();
    if (written && !res.writableLength) free(written);
    written = undefined;
    if (!source.destroyed) read(size);
  }

  async function release(chunk: Buffer | null): Promise<void> {
    await check.assertSendable(chunk);
    // Responses that start in one batch are about a tenth faster than those that start between file calls.
    if (!res.headersSent && isPlainSocket(res)) await endOfTurn();
    if (!chunk) await untilWritten();
    if (source.destroyed) return;
    // Other middleware has answered meanwhile, as after a timeout.
    if (res.writableEnded) return void source.destroy();
    try {
      // In Node 24, a pipe destroys the response if a write throws, and then no error page can be sent.
      if (!res.headersSent && !isWrapped(res, 'write')) res.writeHead(res.statusCode);
      if (chunk && chunk.length >= CHUNK_BYTES && isOnlyForSocket(chunk, source, res)) written = chunk;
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

  let queue = Promise.resolve();
  function enqueue(step: () => Promise<void>): void {
    queue = queue.then(step).catch((error: unknown) => void source.destroy(error as Error));
  }
  source._read = () => enqueue(readNext);
  source.push = (chunk: Buffer | null) => {
    enqueue(() => release(chunk));
    return false;
  };
}

/** The stream's own descriptor, since the name may lead to another file by now. A virtual file may have none. */
function handleOf(source: FileStream, file: string): ReadHandle {
  if (source.fd === undefined) return handleForPath(file);
  return handleForDescriptor(() => {
    if (typeof source.fd !== 'number' || source.destroyed) throw new FileChangedError();
    return source.fd;
  });
}

/** Whether the stream allocated this chunk, and no other code sees it on its way to the socket. */
function isOnlyForSocket(chunk: Buffer, source: FileStream, res: ServerResponse): boolean {
  const isAllocated = typeof source.fd === 'number' && chunk.length === chunk.buffer.byteLength;
  return isAllocated && source.listenerCount('data') === 1 && isNodeSocket(res);
}

const closedPort = new MessageChannel().port1;
closedPort.close();

/** A buffer that is transferred to a closed port is freed at once. Left to V8, 30 MB of large ones cost a full GC. */
function free({ buffer }: Buffer): void {
  closedPort.postMessage(undefined, [buffer as ArrayBuffer]);
}
