// The connection below a response. Hosts differ: some emit no 'close', and test doubles have no real socket.
import { OutgoingMessage, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Writable } from 'node:stream';
import { CHUNK_BYTES } from '../../common/files/bytes';
import { endOfTurn } from '../../common/primitives/timers';

/** An idle socket takes this much at once. It is the lowest default `highWaterMark`, below which a pipe never waits. */
export const LARGEST_SINGLE_WRITE = 16 * 1024 - 1;

const heldBack = new WeakSet<ServerResponse>();
const queuedBySocket = new WeakMap<Socket, Set<() => void>>();

const nodeMethods = ['write', 'end'].map((name): unknown => Reflect.get(OutgoingMessage.prototype, name));

/** Whether other middleware, or a host other than `node:http`, is known to stand between a method and the socket. */
export function isWrapped(res: ServerResponse, method: 'write' | 'end'): boolean {
  return nodeMethods.every((each) => each !== res[method]);
}

/** Call it after each write. A wrapper may hold chunks back, and send no headers until the end. */
export function markBegun(res: ServerResponse): void {
  if (!res.headersSent) heldBack.add(res);
}

/** Whether the response can no longer start over. */
export function hasBegun(res: ServerResponse): boolean {
  return res.headersSent || heldBack.has(res);
}

/** Larger chunks are faster, but a slow client holds one in memory. */
export function chunkSizeFor(req: IncomingMessage): number {
  const socket = req.socket as Socket | undefined;
  // TLS and HTTP/2 hold a copy too, and an HTTP/2 session refuses new streams above 10 MB.
  if (req.httpVersionMajor !== 1 || !socket || 'encrypted' in socket) return CHUNK_BYTES;
  // A Unix socket has no port, and takes only about 200 KB at once.
  return socket.remotePort === undefined ? 3 * CHUNK_BYTES : 8 * CHUNK_BYTES;
}

/**
 * Resolves when the socket holds nothing more, or has closed. A response must not be ended before that, since
 * `server.close()` drops what an ended HTTP/1 response still holds.
 */
export function untilFlushed(req: IncomingMessage, res: ServerResponse): Promise<unknown> | undefined {
  const { socket } = res;
  if (req.httpVersionMajor !== 1 || !socket) return undefined;
  // Node 26 keeps a chunked write in the response, and the socket corked, until the next tick.
  const isHeldInResponse = socket.writableCorked > 0 && res.writableLength > socket.writableLength;
  return isHeldInResponse ? endOfTurn().then(() => untilSocketFlushed(socket)) : untilSocketFlushed(socket);
}

function untilSocketFlushed(socket: Socket): Promise<unknown> | undefined {
  if (!socket.writableLength || !socket.writable) return undefined;
  // An empty write calls back after those before it. It bypasses the wrappers of `write`, which may drop a callback.
  return new Promise((resolve) => Writable.prototype.write.call(socket, '', 'latin1', resolve));
}

/** Whether `res.end()` would add the last chunk of a chunked body (RFC 9112, section 7.1), and nothing else. */
export function endsWithLastChunk(res: ServerResponse): boolean {
  // Node also sends trailers that no header has announced, and documents no way to ask for them.
  const hasTrailers = res.hasHeader('Trailer') || Boolean(Reflect.get(res, '_trailer'));
  return res.chunkedEncoding && !isWrapped(res, 'end') && !hasTrailers;
}

/** Call it once the body has been flushed. `res.end()` would not wait for room for the last chunk, and this does. */
export async function flushLastChunk(req: IncomingMessage, res: ServerResponse): Promise<void> {
  // A response that the app has corked still holds a part of the body.
  if (!endsWithLastChunk(res) || res.writableEnded || res.writableLength > 0 || !res.socket?.writable) return;
  res.chunkedEncoding = false;
  res.socket.write('0\r\n\r\n');
  await untilFlushed(req, res);
}

export function hasClientLeft(req: IncomingMessage): boolean {
  return (req.socket as Socket | undefined)?.destroyed === true;
}

/** Calls `listener` once, when the response has been sent or its client has gone. That may be at once. */
export function onFinished(req: IncomingMessage, res: ServerResponse, listener: () => void): void {
  const socket = req.socket as Socket | undefined;
  // Not `writableFinished`, which stays false after 'finish' on the fake sockets of serverless adapters.
  if ((res.writableEnded && !res.writableLength) || hasClientLeft(req)) {
    listener();
    return;
  }
  // A pipelined response that still waits for its turn has no socket, and gets no 'close' when the connection ends.
  const queued = res.socket === null && socket?.once ? (queuedBySocket.get(socket) ?? watch(socket)) : undefined;
  // A flag, since removing a listener from one of Express's responses is slow.
  let isOver = false;
  const end = () => {
    queued?.delete(end);
    if (isOver) return;
    isOver = true;
    listener();
  };
  res.on('finish', end);
  res.on('close', end);
  queued?.add(end);
}

function watch(socket: Socket): Set<() => void> {
  const queued = new Set<() => void>();
  queuedBySocket.set(socket, queued);
  socket.once('close', () => queued.forEach((end) => end()));
  return queued;
}

/** Ends a response that has begun, in such a way that no client can take it for whole. */
export function cutOff(req: IncomingMessage, res: ServerResponse, cause: Error): void {
  // In HTTP/1.0, a body of no stated length ends where the connection does, so only a reset signals an error.
  if (req.httpVersion === '1.0' && !res.hasHeader('Content-Length')) {
    try {
      req.socket.resetAndDestroy();
    } catch {
      // Only a plain TCP socket can be reset.
    }
  }
  // A pipelined response has no socket until its turn, and from Node 24 on, `destroy()` does not wait for one.
  if (req.httpVersionMajor === 1 && res.socket === null) res.once('socket', (socket: Socket) => socket.destroy());
  // Without an error, HTTP/2 would reset the stream with NO_ERROR, which browsers take for success.
  res.destroy(req.httpVersionMajor >= 2 ? cause : undefined);
}
