import { Readable } from 'node:stream';
import createError from 'http-errors';
import { CHUNK_BYTES, OpenFile } from '../common/bytes';
import { decode } from '../common/decode';
import { DamagedError, FileChangedError, isNotFound } from '../common/errors';
import type { Choice } from './choose';
import { endIfNotModified, setFileHeaders } from './headers';
import type { Exchange } from './site';
import { remember } from './verdicts';
import { cutOff, whenClosed } from './respond/ending';

/** Streams a lone sibling, decoded and whole, to a client that does not accept its coding. */
export async function sendDecoded(exchange: Exchange, choice: Choice): Promise<void> {
  const { req, res } = exchange;
  const opened = await OpenFile.open(choice.variant.file, choice.content.stats).catch((error: unknown) => {
    throw isNotFound(error) ? new FileChangedError() : error;
  });
  const chunks = decode(choice.variant.coding, opened);
  try {
    const beginning = await readBeginning(chunks);
    setFileHeaders(exchange, choice);
    // A setHeaders hook that goes by the sibling's name or size would describe bytes that are not sent.
    for (const name of ['Content-Encoding', 'Content-Length']) if (res.hasHeader(name)) res.removeHeader(name);
    if (failsPrecondition(exchange)) throw createError(412);
    if (endIfNotModified(exchange)) return;
    if (req.method === 'HEAD') {
      res.end();
      return;
    }

    await new Promise<void>((resolve) => {
      const body = Readable.from(chunks, { objectMode: false });
      body.unshift(beginning);
      body.on('error', (error) => cutOff(exchange, error)).pipe(res);
      whenClosed(exchange, () => {
        body.destroy();
        resolve();
      });
    });
  } catch (error) {
    if (!(error instanceof DamagedError)) throw error;
    void remember(choice.content, undefined, Promise.resolve('damaged'));
    throw new FileChangedError();
  } finally {
    await chunks.return();
    await opened.handle.close();
  }
}

/** Decoding ahead finds the damage in a small file while the request can still be passed on. */
async function readBeginning(chunks: AsyncGenerator<Buffer, void>): Promise<Buffer> {
  const parts: Buffer[] = [];
  for (let length = 0; length < CHUNK_BYTES;) {
    const { done, value } = await chunks.next();
    if (done) break;
    parts.push(value);
    length += value.length;
  }
  return Buffer.concat(parts);
}

/** RFC 9110, section 13.2.2. `send` does this for the files that it streams. */
function failsPrecondition({ headers, res }: Exchange): boolean {
  const { etag, 'last-modified': lastModified } = res.getHeaders();
  const tags = headers['if-match'];
  if (tags) return !etag || (tags !== '*' && !tags.includes(etag));
  const since = Date.parse(headers['if-unmodified-since'] ?? '');
  return !Number.isNaN(since) && !(Date.parse(lastModified ?? '') <= since);
}
