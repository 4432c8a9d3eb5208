import { createHash, hash as hashAtOnce } from 'node:crypto';
import type { Stats } from 'node:fs';
import { CHUNK_BYTES, MIB, OpenFile } from '../common/bytes';
import type { Fault } from '../common/faults';
import { isSameVersion } from '../common/version';
import { BodyCache, type Body } from './body-cache';
import type { Settings } from './options/settings';
import { createFileTable } from './shared-stats';

const LARGEST_HASHED_FILE = 32 * MIB;

/** What is known of one version of one file. */
export interface Content {
  readonly stats: Stats;
  readonly lastModified: string;
  /** Undefined for a file that was not hashed. */
  readonly digest: string | undefined;
  /** For a sibling: the last judgement, and the version of the original that it holds for. */
  verdict?: { readonly original: Stats | undefined; readonly fault: Promise<Fault | undefined> };
}

export function describeContent(stats: Stats, digest?: string): Content {
  return { stats, lastModified: stats.mtime.toUTCString(), digest };
}

/** For a small file, cheaper than a `stat`. */
export function isWholeContent({ stats, digest }: Content, bytes: Buffer): boolean {
  return (
    digest !== undefined && bytes.length === stats.size && hashAtOnce('sha256', bytes, 'base64url').startsWith(digest)
  );
}

/** Reads each version of a file once, for its hash and, where the cache has room, its body. */
export class Contents {
  readonly bodies: BodyCache<Content> | undefined;
  readonly #needsDigests: boolean;
  readonly #known = createFileTable<Content>((content) => this.bodies?.drop(content));
  readonly #reading = new Map<string, { stats: Stats; content: Promise<Content> }>();

  constructor({ cache, etag }: Settings) {
    this.bodies = cache && new BodyCache(cache);
    this.#needsDigests = etag;
  }

  /** Gives a later version than `stats` if the file has been replaced since. */
  load(file: string, stats: Stats, wantsBody: boolean): Content | Promise<Content> {
    const known = this.#known.get(file);
    if (known && isSameVersion(known.stats, stats)) {
      if (!wantsBody || !this.#lacksBody(known)) return known;
    }
    const reading = this.#reading.get(file);
    if (reading && isSameVersion(reading.stats, stats)) return reading.content;

    const content = this.#read(file, wantsBody).finally(() => {
      if (this.#reading.get(file)?.content === content) this.#reading.delete(file);
    });
    this.#reading.set(file, { stats, content });
    return content;
  }

  /** Whether `load` would give this very content for its version, with nothing to read. */
  isLoaded(file: string, content: Content): boolean {
    return this.#known.get(file) === content && !this.#lacksBody(content);
  }

  #lacksBody(content: Content): boolean {
    return this.bodies !== undefined && !this.bodies.get(content) && this.bodies.hasRoomFor(content.stats.size);
  }

  async #read(file: string, wantsBody: boolean): Promise<Content> {
    const opened = await OpenFile.open(file);
    let body: Body | undefined;
    try {
      const last = this.#known.get(file);
      const known = last && isSameVersion(last.stats, opened.stats) ? last : undefined;
      const hash =
        !known && this.#needsDigests && opened.size <= LARGEST_HASHED_FILE ? createHash('sha256') : undefined;
      body = wantsBody ? this.bodies?.allocate(opened.size) : undefined;

      const buffer = body?.bytes ?? Buffer.allocUnsafe(hash ? Math.min(opened.size, CHUNK_BYTES) : 0);
      // Piece by piece, so that hashing never holds the event loop for long.
      const step = body ? MIB : CHUNK_BYTES;
      for (let position = 0; (body ?? hash) && position < opened.size; position += step) {
        const start = body ? position : 0;
        const piece = buffer.subarray(start, start + Math.min(step, opened.size - position));
        await opened.fill(piece, position);
        hash?.update(piece);
      }
      await opened.assertUnchanged();

      const content = known ?? describeContent(opened.stats, hash?.digest().toString('base64url', 0, 18));
      this.#known.set(file, content);
      if (body) this.bodies?.keep(content, body);
      return content;
    } finally {
      // Given back last: until its requests have it, another read must not evict it.
      await opened.handle.close().finally(() => body && this.bodies?.giveBack(body));
    }
  }
}
