import fs from 'node:fs';
import { setImmediate } from 'node:timers';
import type { Form, Found, Look } from '../record';

/** How recent a request needs its knowledge of the disk to be. */
export interface Freshness {
  /** The first batch that begins after the request arrived. */
  readonly batch: number;
  /** The time of arrival, to hold against `revalidateMs`. Infinity takes nothing on trust. */
  readonly time: number;
}

/**
 * One `stat` of a form for all the requests of an event-loop turn. A batch begins only when the turn's requests have been
 * read, so no request is told what the disk held before it arrived, unless `revalidateMs` allows that.
 */
export class Looks {
  #nextBatch = 0;
  #waiting: ((trustedUntil: number) => void)[] = [];

  constructor(private readonly revalidateMs: number) {}

  now(mayTrust: boolean): Freshness {
    return { batch: this.#nextBatch, time: mayTrust && this.revalidateMs > 0 ? performance.now() : Infinity };
  }

  at(form: Form, { batch, time }: Freshness): Found | Promise<Found> {
    const { look } = form;
    return (look && (look.batch >= batch || time < look.trustedUntil) ? look : this.#enqueue(form)).found;
  }

  #enqueue(form: Form): Look {
    if (this.#waiting.length === 0) setImmediate(() => this.#begin());
    const found = new Promise<Found>((resolve) => {
      this.#waiting.push((trustedUntil) => {
        fs.stat(form.file, (error, stats) => {
          // A miss is never trusted, so a new file is served at once.
          if (!error) look.trustedUntil = trustedUntil;
          resolve((look.found = error ?? stats));
        });
      });
    });
    const look: Look = { batch: this.#nextBatch, found, trustedUntil: 0 };
    return (form.look = look);
  }

  #begin(): void {
    const calls = this.#waiting;
    this.#waiting = [];
    this.#nextBatch++;
    const trustedUntil = this.revalidateMs > 0 ? performance.now() + this.revalidateMs : 0;
    for (const call of calls) call(trustedUntil);
  }
}
