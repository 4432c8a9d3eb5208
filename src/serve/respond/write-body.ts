// The two kinds of body that serve-static cannot send: one from the cache, and a decoded one. Both go out as a piped
// file stream would: in chunks, at the client's pace, and ended only when the socket has taken nearly everything.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { CHUNK_BYTES } from '../../common/bytes';
import type { CachedBody } from '../record';
import { isFlushed, isWrapped, onFinished, untilWritten } from './ending';

/** The lowest default `highWaterMark` of a socket. A pipe would not wait for 'drain' after less either. */
const LARGEST_SINGLE_WRITE = 16 * 1024 - 1;
/** TLS and HTTP/2 copy what they are given. A plain socket does not, and is faster with fewer writes. */
const PLAIN_SOCKET_CHUNK_BYTES = 8 * CHUNK_BYTES;

/** Returns a promise only for a body that takes more than one write. */
export function writeCachedBody(
  req: IncomingMessage,
  res: ServerResponse,
  body: CachedBody,
): Promise<void> | undefined {
  const { bytes } = body;
  // A wrapper may edit chunks in place, so it gets copies and not the cache's own bytes.
  if (bytes.length > LARGEST_SINGLE_WRITE) {
    onFinished(req, res, body.borrow());
    const needsCopies = isWrapped(res, 'write');
    const isPlain = !needsCopies && res.socket?.constructor === Socket;
    return writeChunks(req, res, slicesOf(bytes, isPlain ? PLAIN_SOCKET_CHUNK_BYTES : CHUNK_BYTES, needsCopies));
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

/** Resolves when the response has been ended or the client has gone. */
export async function writeChunks(
  req: IncomingMessage,
  res: ServerResponse,
  chunks: Iterable<Buffer> | AsyncIterable<Buffer>,
): Promise<void> {
  let untilDrained: (() => Promise<boolean>) | undefined;
  for await (const chunk of chunks) {
    // Other middleware has answered meanwhile, as after a timeout.
    if (res.writableEnded) return;
    // HEAD gets this far for a decoded file, to find the damage that a GET would.
    if (req.method === 'HEAD') break;
    // A test double returns undefined.
    const isFull = (res.write(chunk) as boolean | undefined) === false;
    if (isFull && !(await (untilDrained ??= watchDrain(req, res))())) return;
  }
  if (await untilWritten(req, res)) res.end();
}

/** Returns a function that waits for 'drain', and resolves to false if the client has gone instead. */
function watchDrain(req: IncomingMessage, res: ServerResponse): () => Promise<boolean> {
  let isGone = false;
  let wake: ((isDrained: boolean) => void) | undefined;
  // One listener for all the waits, since compression() hands 'drain' listeners on to where they cannot be removed.
  res.on('drain', () => wake?.(true));
  onFinished(req, res, () => {
    isGone = true;
    wake?.(false);
  });
  return () => (isGone ? Promise.resolve(false) : new Promise((resolve) => (wake = resolve)));
}
