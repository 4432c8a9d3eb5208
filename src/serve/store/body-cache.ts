import { LruMap } from '../../common/primitives/lru-map';
import type { CacheSettings } from '../options/settings';
import type { CachedBody, FileVersion } from './variants';

interface CountedBody extends CachedBody {
  /** Reads that are filling it, and responses that have not yet drained it. */
  borrowers: number;
  isKept: boolean;
}

/** Bodies in memory. A body counts against `maxBytes` for as long as it is kept or borrowed. */
export class BodyCache {
  #totalBytes = 0;
  #borrowedBytes = 0;
  #evictions = 0;
  // `fill` does the evicting, since it must skip borrowed bodies, whose memory cannot be freed.
  readonly #kept = new LruMap<FileVersion, CountedBody>(Infinity, (body) => {
    body.isKept = false;
    if (body.borrowers === 0) this.#totalBytes -= body.bytes.length;
  });

  constructor(private readonly limits: CacheSettings) {}

  get(version: FileVersion): CachedBody | undefined {
    return this.#kept.get(version);
  }

  /** For a version that its file no longer has. */
  drop(version: FileVersion): void {
    this.#kept.delete(version);
  }

  /** For a version that has to make room for others. */
  evict(version: FileVersion): void {
    // Not `get`, which would reorder the entries while `fill` goes through them.
    if (this.#kept.has(version)) this.#evictions++;
    this.#kept.delete(version);
  }

  usage(): { evictions: number; bytes: number; files: number } {
    return { evictions: this.#evictions, bytes: this.#totalBytes, files: this.#kept.size };
  }

  hasRoomFor(size: number): boolean {
    return size <= this.limits.maxFileBytes && this.#borrowedBytes + size <= this.limits.maxBytes;
  }

  /** Keeps the bytes that `read` puts in a buffer of that size. The least recently used bodies make way. */
  async fill(size: number, read: (bytes: Buffer) => Promise<FileVersion>): Promise<FileVersion> {
    for (const [version, { borrowers }] of this.#kept.oldestFirst()) {
      if (this.#totalBytes + size <= this.limits.maxBytes) break;
      if (borrowers === 0) this.evict(version);
    }
    const bytes = Buffer.allocUnsafeSlow(size);
    const body: CountedBody = { bytes, spareCopies: [], borrowers: 0, isKept: false, borrow: () => this.#lend(body) };
    const giveBack = body.borrow();
    try {
      const version = await read(bytes);
      this.#kept.set(version, body);
      body.isKept = true;
      return version;
    } finally {
      giveBack();
    }
  }

  #lend(body: CountedBody): () => void {
    body.borrowers++;
    if (body.borrowers === 1) {
      this.#borrowedBytes += body.bytes.length;
      if (!body.isKept) this.#totalBytes += body.bytes.length;
    }
    return () => {
      body.borrowers--;
      if (body.borrowers > 0) return;
      this.#borrowedBytes -= body.bytes.length;
      if (!body.isKept) this.#totalBytes -= body.bytes.length;
    };
  }
}
