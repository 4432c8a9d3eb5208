// The two kinds of body that serve-static cannot send: one from the cache, and a decoded one. Both go out as a piped
// file stream would: in chunks, at the client's pace, and ended only when the socket has taken everything,
// since `server.close()` drops what an ended response still holds.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { CHUNK_BYTES } from '../../common/files/bytes';
import type { CachedBody } from '../store/record';
import { isFlushed, isNodeSocket, isPlainSocket, isWrapped, onFinished, reportsWrites } from './ending';

/** The lowest default `highWaterMark` of a socket. A pipe would not wait for 'drain' after less either. */
const LARGEST_SINGLE_WRITE = 16 * 1024 - 1;
/** A plain socket does not copy what it is given, and is faster with fewer writes. */
const PLAIN_SOCKET_CHUNK_BYTES = 8 * CHUNK_BYTES;
/** What ends a chunked body that has no trailers: RFC 9112, 7.1. */
const LAST_CHUNK = Buffer.from('0\r\n\r\n');

/** Returns a promise only for a body that takes more than one write. */
export function writeCachedBody(
  req: IncomingMessage,
  res: ServerResponse,
  body: CachedBody,
): Promise<void> | undefined {
  const { bytes } = body;
  // A wrapper may edit chunks in place, so it gets copies and not the cache's own bytes.
  if (bytes.length > LARGEST_SINGLE_WRITE) {
    // TLS reports the first write only in the next turn of the event loop. If that write were also the last, a client
    // could hang up before the response has ended, and there would be no 'finish'.
    const size = isPlainSocket(res) ? PLAIN_SOCKET_CHUNK_BYTES : Math.min(CHUNK_BYTES, Math.ceil(bytes.length / 2));
    return writeChunks(req, res, slicesOf(bytes, size, isWrapped(res, 'write')), body.borrow());
  }
  res.end(isWrapped(res, 'end') ? Buffer.from(bytes) : bytes);
  if (!isFlushed(res)) onFinished(req, res, body.borrow());
  return undefined;
}

function* slicesOf(bytes: Buffer, size: number, needsCopies: boolean): Generator<Buffer> {
  for (let start = 0; start < bytes.length; start += size) {
    const slice = bytes.subarray(start, start + size);
    yield needsCopies ? Buffer.from(slice) : slice;
  }
}

/** Resolves when the response has been ended or the client has gone. `onOver` is called once the chunks are unused. */
export async function writeChunks(
  req: IncomingMessage,
  res: ServerResponse,
  chunks: Iterable<Buffer> | AsyncIterable<Buffer>,
  onOver?: () => void,
): Promise<void> {
  let isOver = false;
  let wake: ((mayContinue: boolean) => void) | undefined;
  onFinished(req, res, () => {
    isOver = true;
    wake?.(false);
    onOver?.();
  });
  const hasCallbacks = reportsWrites(res);
  // One listener for all the waits, since compression() hands 'drain' listeners on to where they cannot be removed.
  if (!hasCallbacks) res.on('drain', () => wake?.(true));

  const write = (chunk: Buffer) =>
    new Promise<boolean>((resolve) => {
      wake = resolve;
      // The response is also ended if other middleware has answered meanwhile, as after a timeout.
      if (isOver || res.writableEnded) resolve(false);
      else if (hasCallbacks) res.write(chunk, (error) => resolve(!error));
      // A test double returns undefined.
      else if ((res.write(chunk) as boolean | undefined) !== false) resolve(true);
    });
  for await (const chunk of chunks) {
    // HEAD gets this far for a decoded file, to find the damage that a GET would.
    if (req.method === 'HEAD') break;
    if (!(await write(chunk))) return;
  }
  // `res.end()` would write the last chunk too, but without waiting for room in the socket.
  if (res.chunkedEncoding && isNodeSocket(res) && !isWrapped(res, 'end') && !res.hasHeader('Trailer')) {
    res.chunkedEncoding = false;
    if (!(await write(LAST_CHUNK))) return;
  }
  res.end();
}
