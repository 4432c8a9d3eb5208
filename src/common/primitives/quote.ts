import { inspect } from 'node:util';

/** Any value on one line, with control characters escaped. */
export function quote(value: unknown): string {
  return inspect(value, { breakLength: Infinity, compact: true, depth: 2 });
}
