import { LRUCache } from 'lru-cache';
import type { CacheSettings } from './options/settings';

export interface Body {
  readonly bytes: Buffer;
  /** Reads that are filling it, and responses that have not yet drained it. */
  borrowers: number;
  isKept: boolean;
}

/** Bodies in memory. A body counts against `maxBytes` for as long as it is kept or borrowed. */
export class BodyCache<Key extends object> {
  readonly #limits: CacheSettings;
  #totalBytes = 0;
  #borrowedBytes = 0;
  // Only the order of use is left to the library, since it cannot know which bodies are borrowed.
  readonly #kept = new LRUCache<Key, Body>({
    maxSize: Number.MAX_SAFE_INTEGER,
    sizeCalculation: () => 1,
    dispose: (body) => {
      body.isKept = false;
      if (body.borrowers === 0) this.#totalBytes -= body.bytes.length;
    },
  });

  constructor(limits: CacheSettings) {
    this.#limits = limits;
  }

  get(key: Key): Body | undefined {
    return this.#kept.get(key);
  }

  hasRoomFor(size: number): boolean {
    return size <= this.#limits.maxFileBytes && this.#borrowedBytes + size <= this.#limits.maxBytes;
  }

  /** A borrowed body to read into, for which the least recently used ones make way. */
  allocate(size: number): Body | undefined {
    if (!this.hasRoomFor(size)) return undefined;
    let excess = this.#totalBytes + size - this.#limits.maxBytes;
    const evicted: Key[] = [];
    for (const key of this.#kept.rkeys()) {
      if (excess <= 0) break;
      const body = this.#kept.peek(key);
      if (body?.borrowers !== 0) continue;
      evicted.push(key);
      excess -= body.bytes.length;
    }
    for (const key of evicted) this.drop(key);

    const body = { bytes: Buffer.allocUnsafeSlow(size), borrowers: 0, isKept: false };
    this.#totalBytes += size;
    this.borrow(body);
    return body;
  }

  keep(key: Key, body: Body): void {
    body.isKept = true;
    this.#kept.set(key, body);
  }

  drop(key: Key): void {
    this.#kept.delete(key);
  }

  borrow(body: Body): void {
    if (body.borrowers++ === 0) this.#borrowedBytes += body.bytes.length;
  }

  giveBack(body: Body): void {
    if (--body.borrowers > 0) return;
    this.#borrowedBytes -= body.bytes.length;
    if (!body.isKept) this.#totalBytes -= body.bytes.length;
  }
}
