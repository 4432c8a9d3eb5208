import { LruMap } from '../../common/primitives/lru-map';
import type { Warning } from './types';

export type WarningCode =
  | 'UNKNOWN_OPTION'
  | 'IGNORED_OPTION'
  | 'PATH_WITHOUT_SLASH'
  | 'MISSING_ROOT'
  | 'MISSING_FALLBACK'
  | 'HIDDEN_WELL_KNOWN'
  | 'NOT_COMPRESSED'
  | 'UNREADABLE'
  | 'STALE_SIBLING'
  | 'DAMAGED_SIBLING'
  | 'ZSTD_WINDOW'
  | 'UNUSABLE_SIBLING'
  | 'LONG_LIVED_HTML'
  | 'SIBLING_PATH_IN_HOOK'
  | 'DELTAS_WITHOUT_LIFETIME';

/** Warns once for each `code` and `cause`. */
export type Warn = (code: WarningCode, path: string, message: string, cause?: string) => void;

const REMEMBERED_CHARACTERS = 2_000_000;

/** Shared by all instances, so that an app that creates one for each request is warned only once. */
const emitted = new LruMap<string, true>(REMEMBERED_CHARACTERS);

/** `counts` gets the number of warnings that were given, by their `code`. */
export function createWarn(
  root: string,
  onWarning: ((warning: Warning) => void) | undefined,
  counts: Map<string, number>,
): Warn {
  const seen = onWarning ? new LruMap<string, true>(REMEMBERED_CHARACTERS) : emitted;
  return (code, path, message, cause = message) => {
    const key = `${root} ${code} ${cause}`;
    if (seen.get(key)) return;
    seen.set(key, true, key.length);
    const details = { name: 'ServePrecompressedWarning', code: `SERVE_PRECOMPRESSED_${code}`, path };
    counts.set(details.code, (counts.get(details.code) ?? 0) + 1);
    (onWarning ?? emitWarning)(Object.assign(new Error(message), details));
  };
}

function emitWarning(warning: Warning): void {
  try {
    process.emitWarning(warning);
  } catch {
    // Node refuses an Error that was made in a test runner's sandbox.
    process.emitWarning(warning.message, { type: warning.name, code: warning.code });
  }
}
