import fs from 'node:fs';
import { endOfTurn } from '../../common/timers';
import type { CachedStat, StatResult, Variant } from '../record';

/** How recent a request needs its knowledge of the disk to be. */
export interface Freshness {
  /** The first turn that began after the request arrived. */
  readonly turn: number;
  /** When that was, to hold against `revalidateMs`. Infinity takes nothing on trust. */
  readonly time: number;
}

/**
 * Requests go on together, at the end of the event loop's turn. So they can share one `stat` of a form, and none is told
 * what the disk held before it arrived, unless `revalidateMs` allows that. It is also much faster to run each step for
 * many requests in a row than to run all steps between two system calls.
 */
export class StatCache {
  #now: Freshness = { turn: 0, time: Infinity };
  #next: Promise<Freshness> | undefined;

  constructor(private readonly revalidateMs: number) {}

  nextTurn(): Promise<Freshness> {
    return (this.#next ??= endOfTurn().then(() => {
      this.#next = undefined;
      return (this.#now = { turn: this.#now.turn + 1, time: this.revalidateMs > 0 ? performance.now() : Infinity });
    }));
  }

  at(variant: Variant, { turn, time }: Freshness): StatResult | Promise<StatResult> {
    const { cachedStat } = variant;
    return (
      cachedStat && (cachedStat.turn >= turn || time < cachedStat.trustedUntil) ? cachedStat : this.#stat(variant)
    ).found;
  }

  #stat(variant: Variant): CachedStat {
    const { turn, time } = this.#now;
    const found = new Promise<StatResult>((resolve) => {
      fs.stat(variant.file, (error, stats) => {
        // A miss is never trusted, so a new file is served at once.
        if (!error && this.revalidateMs > 0) cachedStat.trustedUntil = time + this.revalidateMs;
        void this.nextTurn().then(() => resolve((cachedStat.found = error ?? stats)));
      });
    });
    const cachedStat: CachedStat = { turn, found, trustedUntil: 0 };
    return (variant.cachedStat = cachedStat);
  }
}
