// The two kinds of body that serve-static cannot send: one from the cache, and a decoded one.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { CachedBody } from '../store/variants';
import {
  chunkSizeFor,
  flushLastChunk,
  isWrapped,
  LARGEST_SINGLE_WRITE,
  markBegun,
  onFinished,
  untilFlushed,
} from './connection';

/**
 * Writes a copy, since any code on the way to the socket may keep or edit a chunk. Returns a promise only for a body
 * that takes more than one write.
 */
export function writeCachedBody(
  req: IncomingMessage,
  res: ServerResponse,
  body: CachedBody,
): Promise<void> | undefined {
  if (body.bytes.length <= LARGEST_SINGLE_WRITE) return void res.end(Buffer.from(body.bytes));
  // New copies of a large body more than halve the speed, so a finished response leaves its own to the next.
  const spares = isWrapped(res, 'write') ? [] : body.spareCopies;
  const copies = spares.pop() ?? [];
  const release = body.borrow();
  return writeChunks(req, res, copiesOf(body.bytes, chunkSizeFor(req), copies), () => {
    spares.push(copies);
    release();
  });
}

/** An earlier copy is never written to. It is used again only if it is still there, and nobody has edited it. */
function* copiesOf(bytes: Buffer, size: number, copies: WeakRef<Buffer>[]): Generator<Buffer> {
  for (let index = 0; index * size < bytes.length; index++) {
    const chunk = bytes.subarray(index * size, (index + 1) * size);
    let copy = copies[index]?.deref();
    if (!copy?.equals(chunk)) copies[index] = new WeakRef((copy = Buffer.from(chunk)));
    yield copy;
  }
}

/** Writes at the client's pace, as a pipe would. Resolves when the response has been ended or the client has gone. */
export async function writeChunks(
  req: IncomingMessage,
  res: ServerResponse,
  chunks: Iterable<Buffer> | AsyncIterable<Buffer>,
  onOver?: () => void,
): Promise<void> {
  let isOver = false;
  let wake: (() => void) | undefined;
  onFinished(req, res, () => {
    isOver = true;
    wake?.();
    onOver?.();
  });
  // One listener for all the waits, since compression() hands 'drain' listeners on to where they cannot be removed.
  res.on('drain', () => wake?.());
  // The response is also ended if other middleware has answered meanwhile, as after a timeout.
  const isOpen = () => !isOver && !res.writableEnded;

  let drained: Promise<void> | undefined;
  let flushed: Promise<unknown> | undefined;
  for await (const chunk of chunks) {
    await drained;
    // HEAD gets this far for a decoded file, to find the damage that a GET would.
    if (!isOpen() || req.method === 'HEAD') break;
    // A test double returns undefined.
    if ((res.write(chunk) as boolean | undefined) === false) drained = new Promise((resolve) => (wake = resolve));
    markBegun(res);
    await (flushed = untilFlushed(req, res));
  }
  // `flushed` shows that writes reach a socket.
  if (flushed && isOpen()) await flushLastChunk(req, res);
  if (isOpen()) res.end();
}
