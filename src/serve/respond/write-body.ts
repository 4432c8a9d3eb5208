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
  onWrite: () => void,
): Promise<void> | undefined {
  if (body.bytes.length <= LARGEST_SINGLE_WRITE) {
    res.end(Buffer.from(body.bytes));
    return undefined;
  }
  // New copies of a large body more than halve the speed, so a finished response leaves its own to the next. A wrapper
  // may still hold those that it was given, so it shares none.
  const spareCopies = isWrapped(res, 'write') ? [] : body.spareCopies;
  const copies = spareCopies.pop() ?? [];
  const release = body.borrow();
  const chunks = copiesOf(body.bytes, chunkSizeFor(req), copies);
  return writeChunks(req, res, chunks, onWrite, () => {
    spareCopies.push(copies);
    release();
  });
}

/** An earlier copy is never written to. It is used again only if it is still there, and nobody has edited it. */
function* copiesOf(bytes: Buffer, chunkSize: number, copies: WeakRef<Buffer>[]): Generator<Buffer> {
  for (let index = 0; index * chunkSize < bytes.length; index++) {
    const chunk = bytes.subarray(index * chunkSize, (index + 1) * chunkSize);
    const earlierCopy = copies[index]?.deref();
    if (earlierCopy?.equals(chunk)) {
      yield earlierCopy;
    } else {
      const copy = Buffer.from(chunk);
      copies[index] = new WeakRef(copy);
      yield copy;
    }
  }
}

/**
 * Writes at the client's pace, as a pipe would. Resolves when the response has been ended or the client has gone.
 * `onOver` is called once the response needs the chunks no more.
 */
export async function writeChunks(
  req: IncomingMessage,
  res: ServerResponse,
  chunks: Iterable<Buffer> | AsyncIterable<Buffer>,
  onWrite: () => void,
  onOver?: () => void,
): Promise<void> {
  const { isOpen, nextDrain } = watchResponse(req, res, onOver);
  let drained: Promise<void> | undefined;
  let flushed: Promise<unknown> | undefined;
  for await (const chunk of chunks) {
    await drained;
    // HEAD gets this far for a decoded file, to find the damage that a GET would.
    if (!isOpen() || req.method === 'HEAD') break;
    // A test double returns undefined, and never drains.
    const hasRoom = res.write(chunk) as boolean | undefined;
    if (hasRoom === false) drained = nextDrain();
    markBegun(res);
    onWrite();
    flushed = untilFlushed(req, res);
    await flushed;
  }
  const hasReachedSocket = flushed !== undefined;
  if (hasReachedSocket && isOpen()) await flushLastChunk(req, res);
  if (isOpen()) res.end();
}

function watchResponse(req: IncomingMessage, res: ServerResponse, onOver: (() => void) | undefined) {
  let isOver = false;
  let stopWaiting: (() => void) | undefined;
  onFinished(req, res, () => {
    isOver = true;
    stopWaiting?.();
    onOver?.();
  });
  // One listener for all the waits, since compression() hands 'drain' listeners on to where they cannot be removed.
  res.on('drain', () => stopWaiting?.());

  return {
    /** The response is also ended if other middleware has answered meanwhile, as after a timeout. */
    isOpen: () => !isOver && !res.writableEnded,
    /** Also resolves when the client leaves. */
    nextDrain: () =>
      new Promise<void>((resolve) => {
        stopWaiting = resolve;
      }),
  };
}
