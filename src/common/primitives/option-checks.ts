import { types } from 'node:util';
import { quote } from './quote';

/** An invalid option. The command uses the fields to word the same error for a flag. */
export class OptionError extends TypeError {
  constructor(
    readonly option: string,
    readonly value: unknown,
    readonly fix: string,
  ) {
    super(`serve-precompressed: option ${option} cannot be ${quote(value)}. ${fix}`);
  }
}

export function isRecord(value: unknown): value is Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !types.isRegExp(value);
}

export function toList(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : [value];
}

export function unknownKeys(given: object, known: object): string[] {
  return Object.keys(given).filter((key) => !Object.hasOwn(known, key));
}

export function readBoolean(option: string, value: unknown): boolean {
  if (value == null || typeof value === 'boolean') return value === true;
  throw new OptionError(option, value, 'Use true or false.');
}

export function readAmount(option: string, value: unknown, byDefault: number, fix: string): number {
  if (value == null) return byDefault;
  if (typeof value === 'number' && value >= 0) return value;
  throw new OptionError(option, value, fix);
}

/** A `g` or `y` flag makes `test` remember where it stopped, and so miss every other match. */
export function stateless(pattern: RegExp): RegExp {
  return new RegExp(pattern.source, pattern.flags.replace(/[gy]/g, ''));
}
