// A body that is not in memory. Either source throws rather than let a client have all of a wrong body.
import { createHash } from 'node:crypto';
import fs, { type Stats } from 'node:fs';
import { slice } from '../../common/byte-views';
import { CHUNK_BYTES, chunksOf, OpenFile } from '../../common/bytes';
import { decode } from '../../common/decode';
import { IDENTITY } from '../../common/encodings';
import { FileChangedError } from '../../common/errors';
import { hasGrown, isSameVersion, isUnwritten, looksAlike } from '../../common/version';
import { digestOf, type Choice } from '../record';

export interface Span {
  readonly start: number;
  readonly length: number;
}

/** The open file is looked at before the first chunk and the last one are let through. */
export async function* readChunks(choice: Choice, { start, length }: Span): AsyncGenerator<Buffer, void> {
  const { form, content, isRestless } = choice;
  const stream = fs.createReadStream(form.file, { start, end: start + length - 1, autoClose: false });
  let descriptor: number | undefined;
  stream.on('open', (fd) => (descriptor = fd));
  const isAnnounced = (now: Stats, then: Stats) =>
    isSameVersion(now, then) || (isRestless && !content.digest && hasGrown(now, then));

  let first: { stats: Stats; bytes: Buffer } | undefined;
  let remaining = length;
  try {
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      remaining -= chunk.length;
      if (remaining < 0) break;
      if (!first) {
        first = { stats: await statOf(descriptor, form.file), bytes: chunk };
        if (!(await looksAlike(form.file, first.stats, content.stats, isAnnounced))) break;
      } else if (remaining === 0) {
        const last = await statOf(descriptor, form.file);
        const mayBeAppended = form.coding === IDENTITY && last.size > first.stats.size;
        if (mayBeAppended ? !(await beginsAsBefore(choice, start, first.bytes)) : !isUnwritten(last, first.stats))
          break;
      }
      yield chunk;
      if (remaining === 0) return;
    }
    throw new FileChangedError();
  } finally {
    stream.destroy();
  }
}

/** Tells an append from an overwrite by a longer file: by the hash, or without one by the first chunk that was sent. */
async function beginsAsBefore({ form, content }: Choice, start: number, firstChunk: Buffer): Promise<boolean> {
  const opened = await OpenFile.open(form.file);
  try {
    if (!content.digest) return firstChunk.equals(await opened.read(start, firstChunk.length));
    const hash = createHash('sha256');
    for await (const chunk of chunksOf(slice(opened, 0, content.stats.size))) hash.update(chunk);
    return digestOf(hash) === content.digest;
  } finally {
    await opened.handle.close();
  }
}

/** A stream from a virtual file system, such as Yarn's archives, has no descriptor. */
function statOf(descriptor: number | undefined, file: string): Promise<Stats> {
  return new Promise((resolve, reject) => {
    const done = (error: Error | null, stats: Stats) => (error ? reject(error) : resolve(stats));
    if (descriptor === undefined) fs.stat(file, done);
    else fs.fstat(descriptor, done);
  });
}

/** Holds a chunk's worth back, so that damage in a small file is found while the request can still be passed on. */
export async function* decodeChunks({ form, content }: Choice): AsyncGenerator<Buffer, void> {
  const opened = await OpenFile.open(form.file, content.stats);
  try {
    let held: Buffer = Buffer.alloc(0);
    for await (const chunk of decode(form.coding, opened)) {
      if (held.length >= CHUNK_BYTES) yield held;
      held = held.length >= CHUNK_BYTES ? chunk : Buffer.concat([held, chunk]);
    }
    await opened.assertUnchanged();
    yield held;
  } finally {
    await opened.handle.close();
  }
}
