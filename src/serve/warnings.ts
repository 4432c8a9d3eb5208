import { LRUCache } from 'lru-cache';
import type { Warning } from './types';

export type WarningCode =
  | 'UNKNOWN_OPTION'
  | 'IGNORED_OPTION'
  | 'MISSING_ROOT'
  | 'MISSING_FALLBACK'
  | 'UNREADABLE'
  | 'STALE_SIBLING'
  | 'DAMAGED_SIBLING'
  | 'ZSTD_WINDOW';

/** Warns once for each `code` and `cause`. */
export type Warn = (code: WarningCode, path: string, message: string, cause?: string) => void;

const REMEMBERED_CHARACTERS = 2_000_000;

export function createWarn(onWarning: (warning: Warning) => void): Warn {
  const seen = new LRUCache<string, true>({ maxSize: REMEMBERED_CHARACTERS, sizeCalculation: (_, key) => key.length });
  return (code, path, message, cause = message) => {
    const key = `${code} ${cause}`;
    if (seen.get(key)) return;
    seen.set(key, true);
    const details = { name: 'ServePrecompressedWarning', code: `SERVE_PRECOMPRESSED_${code}`, path };
    onWarning(Object.assign(new Error(message), details));
  };
}
