// A body that is not in memory. Either source throws rather than let a client have all of a wrong body.
import { createHash } from 'node:crypto';
import fs, { type Stats } from 'node:fs';
import { slice } from '../../common/byte-views';
import { CHUNK_BYTES, chunksOf, OpenFile } from '../../common/bytes';
import { decode } from '../../common/decode';
import { IDENTITY } from '../../common/encodings';
import { FileChangedError } from '../../common/errors';
import { hasGrown, isSameVersion, isUnwritten, looksAlike } from '../../common/version';
import { digestOf, type SelectedVariant, type FileVersion } from '../record';

export interface Span {
  readonly start: number;
  readonly length: number;
}

/** Bytes that an append leaves as they were, and an overwrite by a longer file does not. */
interface Proof extends Span {
  readonly digest: string;
}

/** The open file is looked at before the first chunk and the last one are let through. */
export async function* readChunks(
  { variant, version, keepsChanging }: SelectedVariant,
  { start, length }: Span,
): AsyncGenerator<Buffer, void> {
  const stream = fs.createReadStream(variant.file, { start, end: start + length - 1, autoClose: false });
  let descriptor: number | undefined;
  stream.on('open', (fd) => (descriptor = fd));
  const isAnnounced = (now: Stats, then: Stats) =>
    isSameVersion(now, then) || (keepsChanging && !version.digest && hasGrown(now, then));

  let first: Stats | undefined;
  let proof: Proof | undefined;
  let remaining = length;

  async function mayLetThrough(chunk: Buffer): Promise<boolean> {
    if (first && remaining > 0) return true;
    const now = await statOf(descriptor, variant.file);
    if (first) return proof && now.size > first.size ? stillHolds(variant.file, proof) : isUnwritten(now, first);
    first = now;
    if (remaining > 0 && variant.coding === IDENTITY) proof = proofOf(version, start, chunk);
    return looksAlike(variant.file, now, version.stats, isAnnounced);
  }

  try {
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      remaining -= chunk.length;
      if (remaining < 0 || !(await mayLetThrough(chunk))) break;
      yield chunk;
      if (remaining === 0) return;
    }
    throw new FileChangedError();
  } finally {
    stream.destroy();
  }
}

/** The whole content if it was hashed, and otherwise the first chunk that is sent. */
function proofOf({ stats, digest }: FileVersion, start: number, chunk: Buffer): Proof {
  if (digest) return { start: 0, length: stats.size, digest };
  return { start, length: chunk.length, digest: digestOf(createHash('sha256').update(chunk)) };
}

async function stillHolds(file: string, { start, length, digest }: Proof): Promise<boolean> {
  const opened = await OpenFile.open(file);
  try {
    const hash = createHash('sha256');
    for await (const chunk of chunksOf(slice(opened, start, start + length))) hash.update(chunk);
    return digestOf(hash) === digest;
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
export async function* decodeChunks({ variant, version }: SelectedVariant): AsyncGenerator<Buffer, void> {
  const opened = await OpenFile.open(variant.file, version.stats);
  try {
    let held: Buffer = Buffer.alloc(0);
    for await (const chunk of decode(variant.coding, opened)) {
      if (held.length >= CHUNK_BYTES) yield held;
      held = held.length >= CHUNK_BYTES ? chunk : Buffer.concat([held, chunk]);
    }
    await opened.assertUnchanged();
    yield held;
  } finally {
    await opened.handle.close();
  }
}
