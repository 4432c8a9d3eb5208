import { createHash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { CHUNK_BYTES, MIB, OpenFile } from '../../common/files/bytes';
import { openHandle } from '../../common/files/read-handles';
import { isRacy, isSameVersion } from '../../common/files/version';
import { FileChangedError } from '../../common/primitives/errors';
import { createLimit } from '../../common/primitives/limit';
import type { BodyCache } from './body-cache';
import { digestOf, startOfTail, type FileVersion, type Variant } from './variants';

const LARGEST_HASHED_FILE = 32 * MIB;

/** Reads each version of a variant once, for its hash and, where the cache has room, its body. */
export class FileReader {
  /** Bounds the buffers and descriptors in use when many large files are first requested at once. */
  readonly #longReads = createLimit(16);

  constructor(
    private readonly bodies: BodyCache | undefined,
    private readonly needsDigests: boolean,
  ) {}

  /** Fails with a FileChangedError if the file is no longer the version of `stats`. */
  load(variant: Variant, stats: Stats, wantsBody: boolean): FileVersion | Promise<FileVersion> {
    const { version: last } = variant;
    const known = last && !last.isRacy && isSameVersion(last.stats, stats) ? last : undefined;
    const racy = !known && isRacy(stats);
    const bodies = wantsBody && !racy && this.bodies?.hasRoomFor(stats.size) ? this.bodies : undefined;
    if (known && (!bodies || bodies.get(known))) return known;
    if (variant.reading && isSameVersion(variant.reading.stats, stats)) return variant.reading.version;

    const needsHash = !known && this.needsDigests && stats.size <= LARGEST_HASHED_FILE;
    const read = async (body?: Buffer) => {
      const hashStart = known ? stats.size : needsHash ? 0 : startOfTail(stats.size);
      const tailDigest = await OpenFile.with(variant.file, stats, (opened) => readAndHash(opened, body, hashStart));
      const version = known ?? { stats, isRacy: racy, digest: needsHash ? tailDigest : undefined, tailDigest };
      if (variant.version && variant.version !== version) this.bodies?.drop(variant.version);
      return (variant.version = version);
    };
    const isLong = needsHash && stats.size > MIB;
    const version = (bodies ? bodies.fill(stats.size, read) : isLong ? this.#longReads(read) : read()).finally(() => {
      if (variant.reading?.version === version) variant.reading = undefined;
    });
    if (!racy) variant.reading = { stats, version };
    return version;
  }
}

/**
 * What a file holds now, if it changes too often to be read as one version, as a log does. A size from `stat` could
 * belong to an earlier content, so it comes from a read that reaches the end of the file.
 */
export async function measureChangingFile(file: string): Promise<FileVersion> {
  const handle = await openHandle(file, true);
  try {
    const stats = await handle.stat();
    if (!stats.isFile()) throw new FileChangedError();
    const start = startOfTail(stats.size);
    const buffer = Buffer.allocUnsafeSlow(MIB);
    const { bytesRead } = await handle.read(buffer, 0, buffer.length, start);
    if (start + bytesRead < stats.size || bytesRead === buffer.length) throw new FileChangedError();
    stats.size = start + bytesRead;
    const tail = buffer.subarray(startOfTail(stats.size) - start, bytesRead);
    return { stats, isRacy: true, digest: undefined, tailDigest: digestOf(createHash('sha256').update(tail)) };
  } finally {
    await handle.close();
  }
}

/** Piece by piece, so that hashing never holds the event loop for long. */
async function readAndHash(opened: OpenFile, body: Buffer | undefined, hashStart: number): Promise<string> {
  const hash = createHash('sha256');
  const buffer = body ?? Buffer.allocUnsafe(Math.min(opened.size, CHUNK_BYTES));
  const step = body ? MIB : CHUNK_BYTES;
  for (let position = body ? 0 : hashStart; position < opened.size; position += step) {
    const start = body ? position : 0;
    const piece = await opened.fill(buffer.subarray(start, start + Math.min(step, opened.size - position)), position);
    hash.update(piece.subarray(Math.max(0, hashStart - position)));
  }
  return digestOf(hash);
}
