import type { Socket } from 'node:net';
import type { Exchange } from './site';

const queuedBySocket = new WeakMap<Socket, Set<() => void>>();

/** Calls `listener` once, when the response has been sent or its client has gone. Returns a way to cancel that. */
export function whenClosed({ req: { socket }, res }: Exchange, listener: () => void): () => void {
  // A pipelined response that still waits for its turn has no socket, and gets no 'close' when the connection ends.
  const queued = res.socket || socket.destroyed ? undefined : (queuedBySocket.get(socket) ?? watch(socket));
  // A flag, since removing a listener from one of Express's responses is slow.
  let isOver = false;
  const close = () => {
    queued?.delete(close);
    if (isOver) return;
    isOver = true;
    listener();
  };
  res.on('close', close);
  queued?.add(close);
  if (socket.destroyed) close();
  return () => {
    res.off('close', close);
    queued?.delete(close);
  };
}

function watch(socket: Socket): Set<() => void> {
  const queued = new Set<() => void>();
  queuedBySocket.set(socket, queued);
  socket.once('close', () => queued.forEach((close) => close()));
  return queued;
}
