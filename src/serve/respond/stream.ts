import type { IncomingMessage, ServerResponse } from 'node:http';
import { asServerError, DamagedError, FileChangedError, hasChanged, toError } from '../../common/errors';
import type { SelectedVariant } from '../record';
import { cutOff, whenOver } from './ending';

/** Throws only before the first byte. After that, all that is left is to cut the response off. */
export async function stream(
  req: IncomingMessage,
  res: ServerResponse,
  { record, variant, original }: SelectedVariant,
  chunks: AsyncIterable<Buffer>,
  length = Infinity,
): Promise<void> {
  let hasRoom: (() => Promise<boolean>) | undefined;
  let hasBegun = false;
  let written = 0;
  try {
    for await (const chunk of chunks) {
      // HEAD gets this far for a decoded file, to find the damage that a GET would.
      if (req.method === 'HEAD') break;
      hasBegun = true;
      // A test double gives undefined.
      const isFull = (res.write(chunk) as boolean | undefined) === false;
      // A client that has all the bytes may leave before 'drain', and the response would count as aborted.
      if ((written += chunk.length) >= length) break;
      if (isFull && !(await (hasRoom ??= watchRoom(req, res))())) return;
    }
    res.end();
  } catch (error) {
    const hasNextChoice = original !== undefined && variant !== record.original;
    if (hasBegun) cutOff(req, res, toError(error));
    else if (error instanceof DamagedError) throw error;
    else throw hasChanged(error) || hasNextChoice ? new FileChangedError() : asServerError(error);
  }
}

/** Gives a function that waits until the response takes more, and resolves to false if the client has gone instead. */
function watchRoom(req: IncomingMessage, res: ServerResponse): () => Promise<boolean> {
  let isGone = false;
  let wake: ((hasRoom: boolean) => void) | undefined;
  // One listener for all the waits, since compression() hands 'drain' listeners on to where they cannot be removed.
  res.on('drain', () => wake?.(true));
  whenOver(req, res, () => {
    isGone = true;
    wake?.(false);
  });
  return () => (isGone ? Promise.resolve(false) : new Promise((resolve) => (wake = resolve)));
}
