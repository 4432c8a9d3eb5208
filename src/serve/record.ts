// What is known of the file at one path. store/ fills it in, and the other steps read it.
import type { Hash } from 'node:crypto';
import type { Stats } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { CHUNK_BYTES } from '../common/bytes';
import { IDENTITY } from '../common/encodings';
import type { Fault } from '../common/faults';

export interface FileRecord {
  readonly root: string;
  /** Below the mount. Path rules are tested on it. */
  readonly path: string;
  /** Where the original is or would be. Its extension gives the type. */
  readonly file: string;
  /** Undefined where `encodedPaths` makes the path itself a sibling. */
  readonly original: Variant | undefined;
  siblings: readonly Variant[];
  /** Every variant that was ever looked for. */
  variants: readonly Variant[];
  /** The version of the index that `siblings` comes from. */
  indexVersion: number | undefined;
  /** Set by deltas/, under `enableDeltas`. */
  deltas?: { readonly vary: string | undefined; offerAsDictionary(req: IncomingMessage, res: ServerResponse): void };
}

/** A file on disk that can answer for a path, such as the original or a sibling. */
export interface Variant {
  readonly file: string;
  readonly coding: string;
  cachedStat: CachedStat | undefined;
  version: FileVersion | undefined;
  /** A read in progress, which other requests for that version wait for. */
  reading: { readonly stats: Stats; readonly version: Promise<FileVersion> } | undefined;
}

export type StatResult = Stats | NodeJS.ErrnoException;

/** The latest `stat` of a variant. */
export interface CachedStat {
  /** The call began in this turn of the event loop, or after it. */
  readonly turn: number;
  result: StatResult | Promise<StatResult>;
  /** By `performance.now()`. It stays 0 without `revalidateMs`. */
  trustedUntil: number;
}

/** One version of a variant. */
export interface FileVersion {
  readonly stats: Stats;
  /** Undefined for a file that was not hashed. */
  readonly digest: string | undefined;
  /** For a file that was not hashed: the digest from `startOfTail` on, which tells an append from a longer replacement. */
  readonly tailDigest?: string | undefined;
  /** The last check against the original, and the version of the original that it holds for. */
  verification?:
    { readonly original: Stats | undefined; fault: Fault | undefined | Promise<Fault | undefined> } | undefined;
  /** Computed for the first response. */
  headers?: { readonly type: string; readonly etag: string; readonly lastModified: string };
}

/** A version's bytes in memory. They count against the cache's bound until every borrower has given them back. */
export interface CachedBody {
  readonly bytes: Buffer;
  /** Returns the function that gives them back. */
  borrow(): () => void;
}

/** A variant that may answer a request, if it turns out to be on disk and up to date. */
export interface Candidate {
  readonly variant: Variant;
  /** It counts only if `If-Range` or `If-Match` names its ETag. */
  readonly needsEtagMatch?: boolean;
  /** For a client that does not accept its coding. */
  readonly isDecoded?: boolean;
  /** Takes the place of the checks for a sibling. */
  readonly verify?: (selected: SelectedVariant) => Promise<Rejection | undefined>;
}

/** Why a candidate cannot be sent. */
export type Rejection = Fault | 'gone' | 'unreadable';

/** A variant that is on disk and up to date, and the way to send it. */
export interface SelectedVariant {
  readonly record: FileRecord;
  readonly variant: Variant;
  readonly version: FileVersion;
  readonly body: CachedBody | undefined;
  /** The original's version. Undefined for a lone sibling. */
  readonly original: Stats | undefined;
  /** A lone sibling, for a client that does not accept its coding. */
  readonly isDecoded: boolean;
  /** An original that has changed again and again during this request, as a log does. */
  readonly keepsChanging: boolean;
}

/** The request headers that select among a file's variants. Undefined for a file that has only one. */
export function varyOf({ siblings, deltas }: FileRecord): string | undefined {
  return deltas?.vary ?? (siblings.length > 0 ? 'Accept-Encoding' : undefined);
}

export function isStats(result: StatResult): result is Stats {
  return 'mtimeMs' in result;
}

export function asFile(result: StatResult | undefined): Stats | undefined {
  return result && isStats(result) && result.isFile() ? result : undefined;
}

export function digestOf(sha256: Hash): string {
  return sha256.digest().toString('base64url', 0, 18);
}

export function startOfTail(size: number): number {
  return Math.max(0, size - CHUNK_BYTES);
}

/** Strong if the file was hashed. Otherwise it is weak, in `serve-static`'s format. */
export function entityTag({ variant, version, isDecoded }: SelectedVariant, stats = version.stats): string {
  const { coding } = variant;
  const suffix = coding === IDENTITY ? '' : isDecoded ? `-${coding}-decoded` : `-${coding}`;
  if (version.digest) return `"${version.digest}${suffix}"`;
  return `W/"${stats.size.toString(16)}-${stats.mtime.getTime().toString(16)}${suffix}"`;
}
