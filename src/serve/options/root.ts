import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isRecord, OptionError } from '../../common/primitives/option-checks';

export function readRoot(root: unknown): string {
  const location = toLocation(root);
  if (location) return location;
  if (root && typeof root === 'string') throw new OptionError('root', root, 'Use a path without a NUL character.');
  // The two messages are serve-static's, which callers may match.
  throw new TypeError(root ? 'root path must be a string' : 'root path required');
}

/** The absolute path for a path or a `file:` URL. Undefined for anything else. */
export function toLocation(value: unknown): string | undefined {
  const text = isRecord(value) && value.protocol === 'file:' ? value.href : value;
  if (!text || typeof text !== 'string' || text.includes('\0')) return undefined;
  return resolve(text.startsWith('file:') ? fileURLToPath(text) : text);
}
