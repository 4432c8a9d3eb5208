import fs from 'node:fs';
import { toError } from '../../common/primitives/errors';
import { endOfTurn } from '../../common/primitives/timers';
import { isStats, type CachedStat, type StatResult, type Variant } from './variants';

/** After this many restarts, a request stops waiting for its file to be stable, and gets the original. */
const RESTARTS_BEFORE_ORIGINAL = 2;

/** One try at answering a request. It says how recent a `stat` must be. */
export interface Attempt {
  /** The first turn of the event loop that began after the request arrived. */
  readonly turn: number;
  /** When that turn began, for `revalidateMs`. With Infinity, no earlier `stat` is trusted. */
  readonly time: number;
  readonly prefersOriginal?: boolean;
}

/**
 * Requests continue in a batch, at the end of the event loop's turn. So they can share one `stat` of a variant, and none
 * is told what the disk held before it arrived, unless `revalidateMs` allows that. It is also much faster to run each
 * step for many requests in a row than to run all steps between two system calls.
 */
export class StatCache {
  #now: Attempt = { turn: 0, time: Infinity };
  #next: Promise<Attempt> | undefined;

  constructor(private readonly revalidateMs: number) {}

  beginAttempt(restarts: number): Promise<Attempt> {
    const next = this.#nextTurn();
    if (restarts === 0) return next;
    return next.then(({ turn }) => ({ turn, time: Infinity, prefersOriginal: restarts >= RESTARTS_BEFORE_ORIGINAL }));
  }

  #nextTurn(): Promise<Attempt> {
    this.#next ??= endOfTurn().then(() => this.#beginTurn());
    return this.#next;
  }

  #beginTurn(): Attempt {
    const time = this.revalidateMs > 0 ? performance.now() : Infinity;
    this.#next = undefined;
    this.#now = { turn: this.#now.turn + 1, time };
    return this.#now;
  }

  get(variant: Variant, { turn, time }: Attempt): StatResult | Promise<StatResult> {
    const cached = variant.cachedStat;
    const isRecentEnough = cached && (cached.turn >= turn || time < cached.trustedUntil);
    return isRecentEnough ? cached.result : this.#stat(variant);
  }

  #stat(variant: Variant): Promise<StatResult> {
    const { turn, time } = this.#now;
    const pending = new Promise<StatResult>((resolve) => {
      const onResult = (result: StatResult) => {
        // A miss is never trusted, so a new file is served at once.
        if (this.revalidateMs > 0 && isStats(result)) cached.trustedUntil = time + this.revalidateMs;
        // The requests that wait for this result continue in the next batch.
        void this.#nextTurn().then(() => {
          cached.result = result;
          resolve(result);
        });
      };
      try {
        fs.stat(variant.file, (error, stats) => onResult(error ?? stats));
      } catch (error) {
        // Under Node's permission model, it may throw for a path that is not allowed.
        onResult(toError(error));
      }
    });
    const cached: CachedStat = { turn, result: pending, trustedUntil: 0 };
    variant.cachedStat = cached;
    return pending;
  }
}
