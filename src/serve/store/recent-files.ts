import { CHUNK_BYTES, MIB } from '../../common/files/bytes';
import { LruMap } from '../../common/primitives/lru-map';
import type { BodyCache } from './body-cache';
import type { FileRecord } from './variants';

const RECORD_WEIGHT = 1024;

/**
 * The records of about 8,000 recent paths, and of 20,000 more that have large files. V8 lets its heap grow to four
 * times what is alive, so more records would cost a large site far more memory than they could save time: a small file
 * is read and hashed again about as fast as serve-static streams it.
 */
export class RecentFiles {
  readonly #recent = new LruMap<string, FileRecord>(8 * MIB, (record, key) => this.#keepIfLarge(key, record));
  readonly #large = new LruMap<string, FileRecord>(20 * MIB, (record) => this.#dropBodies(record));

  constructor(private readonly bodies: BodyCache | undefined) {}

  get(key: string): FileRecord | undefined {
    return this.#recent.get(key) ?? this.#large.get(key);
  }

  add(key: string, record: FileRecord): void {
    this.#recent.set(key, record, RECORD_WEIGHT + key.length);
  }

  delete(key: string): void {
    this.#recent.delete(key);
    this.#large.delete(key);
  }

  #keepIfLarge(key: string, record: FileRecord): void {
    const isLarge = record.variants.some(({ version }) => version && version.stats.size > CHUNK_BYTES);
    if (isLarge) this.#large.set(key, record, RECORD_WEIGHT + key.length);
    else this.#dropBodies(record);
  }

  #dropBodies({ variants }: FileRecord): void {
    for (const { version } of variants) if (version) this.bodies?.evict(version);
  }
}
