import fs, { type Stats } from 'node:fs';
import { setImmediate } from 'node:timers';
import { LRUCache } from 'lru-cache';
import { MIB } from '../common/bytes';

export type StatResult = Stats | NodeJS.ErrnoException;

export function isStats(result: StatResult): result is Stats {
  return 'mtimeMs' in result;
}

/** Not `instanceof`, since zone.js replaces the global Promise in Angular's servers. */
export function isPending<T extends object>(value: T | Promise<T | undefined>): value is Promise<T | undefined> {
  return 'then' in value;
}

export function asFile(result: StatResult): Stats | undefined {
  return isStats(result) && result.isFile() ? result : undefined;
}

/** Keeps the last facts about some 30,000 files, at about 1 KiB each. */
export function createFileTable<Facts extends object>(dispose?: (facts: Facts) => void): LRUCache<string, Facts> {
  return new LRUCache({ maxSize: 32 * MIB, sizeCalculation: (_, file) => 1024 + file.length, dispose });
}

interface Call {
  readonly result: Promise<StatResult>;
  readonly resolve: (result: StatResult) => void;
}

/**
 * One `stat` for all the requests of an event-loop turn. It begins only when the turn's requests have been read, so no
 * request is told what the disk held before it arrived, unless `revalidateMs` allows that.
 */
export class SharedStats {
  readonly #revalidateMs: number;
  readonly #recent = createFileTable<{ stats: Stats; trustedUntil: number }>();
  #waiting = new Map<string, Call>();

  constructor(revalidateMs: number) {
    this.#revalidateMs = revalidateMs;
  }

  stat(file: string): StatResult | Promise<StatResult> {
    const recent = this.#revalidateMs > 0 ? this.#recent.get(file) : undefined;
    if (recent && performance.now() < recent.trustedUntil) return recent.stats;
    return (this.#waiting.get(file) ?? this.#enqueue(file)).result;
  }

  /** For when the disk is known to have changed. */
  forget(): void {
    this.#recent.clear();
  }

  #enqueue(file: string): Call {
    if (this.#waiting.size === 0) setImmediate(() => this.#begin());
    let resolve!: Call['resolve'];
    const result = new Promise<StatResult>((settle) => (resolve = settle));
    const call = { result, resolve };
    this.#waiting.set(file, call);
    return call;
  }

  #begin(): void {
    const calls = this.#waiting;
    this.#waiting = new Map();
    const trustedUntil = performance.now() + this.#revalidateMs;
    for (const [file, call] of calls) {
      fs.stat(file, (error, stats) => {
        // Misses are not kept: a new file is served at once, and unknown URLs take no memory.
        if (!error && this.#revalidateMs > 0) this.#recent.set(file, { stats, trustedUntil });
        call.resolve(error ?? stats);
      });
    }
  }
}
