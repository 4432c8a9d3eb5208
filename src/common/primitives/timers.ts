// Waits that the fake timers of a user's test cannot hold up, whether those were installed before or after this module
// was loaded. sinon and Jest leave `scheduler` alone, and `node:test` only shadows a method of its prototype.
import { scheduler } from 'node:timers/promises';

const prototype = Object.getPrototypeOf(scheduler) as typeof scheduler;
// Bun's scheduler is a plain object.
const real = 'wait' in prototype ? prototype : { ...scheduler };

let turn: Promise<void> | undefined;

/** Resolves in the event loop's next check phase, as `setImmediate` would, and for all callers at once. */
export function endOfTurn(): Promise<void> {
  turn ??= real.yield.call(scheduler).then(() => {
    turn = undefined;
  });
  return turn;
}

export function sleep(milliseconds: number): Promise<void> {
  return real.wait.call(scheduler, milliseconds);
}
