// How a response ends. Hosts differ: some emit no 'close', and test doubles have no real socket.
import { OutgoingMessage, type IncomingMessage, type ServerResponse } from 'node:http';
import { Socket } from 'node:net';

const queuedBySocket = new WeakMap<Socket, Set<() => void>>();

/** Avoids `writableFinished`, which stays false after 'finish' on the fake sockets of serverless adapters. */
export function isFlushed(res: ServerResponse): boolean {
  return res.writableEnded && !res.writableLength;
}

/** Whether other middleware, or a host other than `node:http`, stands between a method and the socket. */
export function isWrapped(res: ServerResponse, method: 'write' | 'end'): boolean {
  return res[method] !== OutgoingMessage.prototype[method];
}

/** Whether a write's callback tells that the socket has taken the chunk. A wrapper may not pass the callback on. */
export function reportsWrites(res: ServerResponse): boolean {
  return !isWrapped(res, 'write') && res.socket instanceof Socket;
}

/** Whether a chunk reaches Node's own socket, with no wrapper on the way that may edit or keep it. */
export function isNodeSocket(res: ServerResponse): boolean {
  const { socket } = res;
  // By name, since loading node:tls is slow.
  if (!socket || isWrapped(res, 'write') || (socket.constructor !== Socket && socket.constructor.name !== 'TLSSocket'))
    return false;
  return !Object.hasOwn(socket, 'write') && !Object.hasOwn(socket, '_write') && !Object.hasOwn(socket, '_writev');
}

/** Whether a chunk goes straight to the kernel. TLS and HTTP/2 copy it first. */
export function isPlainSocket(res: ServerResponse): boolean {
  return res.socket?.constructor === Socket && isNodeSocket(res);
}

/** Calls `listener` once, when the response has been sent or its client has gone. That may be at once. */
export function onFinished(req: IncomingMessage, res: ServerResponse, listener: () => void): void {
  const socket = req.socket as Socket | undefined;
  if (isFlushed(res) || socket?.destroyed) {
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
  // Without an error, HTTP/2 would reset the stream with NO_ERROR, which browsers take for success.
  res.destroy(req.httpVersionMajor >= 2 ? cause : undefined);
}
