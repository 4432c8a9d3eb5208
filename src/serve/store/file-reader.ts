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

/** What `load` has decided to read. */
interface ReadPlan {
  readonly stats: Stats;
  /** Set if the version has been hashed before, and only its body is missing. */
  readonly known: FileVersion | undefined;
  readonly isRacy: boolean;
  /** Whether the whole file is hashed. Otherwise only its last bytes are. */
  readonly needsDigest: boolean;
}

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
    const known = knownVersion(variant, stats);
    const isRacyNow = !known && isRacy(stats);
    const mayCacheBody = wantsBody && !isRacyNow && this.bodies?.hasRoomFor(stats.size);
    const cache = mayCacheBody ? this.bodies : undefined;
    if (known && (!cache || cache.get(known))) return known;

    const { reading } = variant;
    if (reading && isSameVersion(reading.stats, stats)) return reading.version;

    const needsDigest = !known && this.needsDigests && stats.size <= LARGEST_HASHED_FILE;
    const plan = { stats, known, isRacy: isRacyNow, needsDigest };
    const version = this.#startReading(variant, plan, cache).finally(() => {
      if (variant.reading?.version === version) variant.reading = undefined;
    });
    // Equal stats do not prove that a racy file is unchanged, so no other request may share this read.
    if (!isRacyNow) variant.reading = { stats, version };
    return version;
  }

  #startReading(variant: Variant, plan: ReadPlan, cache: BodyCache | undefined): Promise<FileVersion> {
    const read = (body?: Buffer) => this.#read(variant, plan, body);
    if (cache) return cache.fill(plan.stats.size, read);
    const isLong = plan.needsDigest && plan.stats.size > MIB;
    return isLong ? this.#longReads(read) : read();
  }

  /** Fills `body`, if there is one, and makes the result the variant's version. */
  async #read(variant: Variant, plan: ReadPlan, body: Buffer | undefined): Promise<FileVersion> {
    const { stats, known, needsDigest } = plan;
    const hashStart = firstByteToHash(plan);
    const tailDigest = await OpenFile.with(variant.file, stats, (opened) => readAndHash(opened, body, hashStart));
    const digest = needsDigest ? tailDigest : undefined;
    const version = known ?? { stats, isRacy: plan.isRacy, digest, tailDigest };

    const replaced = variant.version;
    if (replaced && replaced !== version) this.bodies?.drop(replaced);
    variant.version = version;
    return version;
  }
}

/** The version that was read last, if `stats` prove that the file still has it. */
function knownVersion({ version }: Variant, stats: Stats): FileVersion | undefined {
  if (!version || version.isRacy) return undefined;
  return isSameVersion(version.stats, stats) ? version : undefined;
}

function firstByteToHash({ stats, known, needsDigest }: ReadPlan): number {
  if (known) return stats.size;
  return needsDigest ? 0 : startOfTail(stats.size);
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
    const readStart = startOfTail(stats.size);
    const buffer = Buffer.allocUnsafeSlow(MIB);
    const { bytesRead } = await handle.read(buffer, 0, buffer.length, readStart);
    const size = readStart + bytesRead;
    const hasShrunk = size < stats.size;
    const mayHaveMore = bytesRead === buffer.length;
    if (hasShrunk || mayHaveMore) throw new FileChangedError();

    stats.size = size;
    const tail = buffer.subarray(startOfTail(size) - readStart, bytesRead);
    const tailDigest = digestOf(createHash('sha256').update(tail));
    return { stats, isRacy: true, digest: undefined, tailDigest };
  } finally {
    await handle.close();
  }
}

/**
 * Hashes the bytes from `hashStart` on, and reads the whole file into `body` if there is one. It goes piece by piece,
 * so that hashing never holds the event loop for long.
 */
async function readAndHash(opened: OpenFile, body: Buffer | undefined, hashStart: number): Promise<string> {
  const hash = createHash('sha256');
  // Without a body, each piece overwrites the one before it.
  const buffer = body ?? Buffer.allocUnsafe(Math.min(opened.size, CHUNK_BYTES));
  const pieceSize = body ? MIB : CHUNK_BYTES;
  const readStart = body ? 0 : hashStart;
  for (let position = readStart; position < opened.size; position += pieceSize) {
    const offset = body ? position : 0;
    const length = Math.min(pieceSize, opened.size - position);
    const piece = await opened.fill(buffer.subarray(offset, offset + length), position);
    const unhashedLength = Math.max(0, hashStart - position);
    hash.update(piece.subarray(unhashedLength));
  }
  return digestOf(hash);
}
