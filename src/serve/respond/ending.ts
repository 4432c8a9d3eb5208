import type { Socket } from 'node:net';
import type { Exchange } from '../site';

const ENDS = ['close', 'finish'];
const queuedBySocket = new WeakMap<Socket, Set<() => void>>();

/** Calls `listener` once, when the response has been sent or its client has gone. Returns a way to cancel that. */
export function whenClosed({ req: { socket }, res }: Exchange, listener: () => void): () => void {
  // A pipelined response that still waits for its turn has no socket, and gets no 'close' when the connection ends.
  const isQueued = res.socket === null && !socket.destroyed && 'once' in socket;
  const queued = !isQueued ? undefined : (queuedBySocket.get(socket) ?? watch(socket));
  // A flag, since removing a listener from one of Express's responses is slow.
  let isOver = false;
  const close = () => {
    queued?.delete(close);
    if (isOver) return;
    isOver = true;
    listener();
  };
  // Serverless adapters emit only 'finish'.
  for (const event of ENDS) res.on(event, close);
  queued?.add(close);
  if (socket.destroyed) close();
  return () => {
    for (const event of ENDS) res.removeListener(event, close);
    queued?.delete(close);
  };
}

function watch(socket: Socket): Set<() => void> {
  const queued = new Set<() => void>();
  queuedBySocket.set(socket, queued);
  socket.once('close', () => queued.forEach((close) => close()));
  return queued;
}

/** Ends a response that has begun, in such a way that no client can take it for whole. */
export function cutOff({ req, res }: Exchange, cause: Error): void {
  // In HTTP/1.0, a body of no stated length ends where the connection does, so only a reset tells.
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
