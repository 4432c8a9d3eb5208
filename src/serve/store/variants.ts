// What is known of the file at one path. store/ fills it in, and the other steps read it.
import type { Hash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { CHUNK_BYTES } from '../../common/files/bytes';
import type { DictionaryPattern } from './delta-listing';
import type { Fault } from '../../common/formats/faults';
import { IDENTITY } from '../../common/names/encodings';
import { isNotFound } from '../../common/primitives/errors';

export interface FileRecord {
  readonly root: string;
  /** Below the mount. Path rules are tested on it. */
  readonly path: string;
  /** Where the original is or would be. Its extension gives the type. */
  readonly file: string;
  /** Undefined where `encodedPaths` makes the path itself a sibling. */
  readonly original: Variant | undefined;
  siblings: readonly Variant[];
  /** All variants that were requested so far, including those that no longer exist. */
  variants: readonly Variant[];
  /** The generation of the index that `siblings` comes from. */
  indexGeneration: number | undefined;
  /** Set under `enableDeltas`. */
  deltas?: {
    /** Undefined if the folder was listed for this request alone. */
    readonly indexGeneration: number | undefined;
    /** The SHA-256, in hex, of each old file that there is a delta against. */
    readonly dictionaries: readonly string[];
    /** Set if browsers should keep this file as a dictionary. */
    readonly pattern: DictionaryPattern | undefined;
  };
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
  /** The turn of the event loop in which the call began. Requests that arrived before it may use the result. */
  readonly turn: number;
  result: StatResult | Promise<StatResult>;
  /** By `performance.now()`. It stays 0 without `revalidateMs`. */
  trustedUntil: number;
}

/** One version of a variant. */
export interface FileVersion {
  readonly stats: Stats;
  /** The file may change and keep these stats. So what was read serves one request, and is checked by content. */
  readonly isRacy: boolean;
  /** Undefined for a file that was not hashed. */
  readonly digest: string | undefined;
  /** `digest`, or else the digest of the last bytes, which tells an append from a replacement. */
  readonly tailDigest: string;
  verification?: Verification | undefined;
  /** Computed for the first response. */
  headers?: VersionHeaders;
}

export interface VersionHeaders {
  readonly type: string;
  readonly etag: string;
  readonly lastModified: string;
}

/** A sibling's last check. It holds for one version of the original, unless that was racy. */
export interface Verification {
  readonly original: Stats | undefined;
  readonly isRacy: boolean;
  fault: Fault | undefined | Promise<Fault | undefined>;
}

/** A version's bytes in memory. They count towards `maxBytes` until every response has released them. */
export interface CachedBody {
  /** Never given to other code. */
  readonly bytes: Buffer;
  /** The chunks that each finished response has written. They are garbage, and so do not count. */
  readonly spareCopies: WeakRef<Buffer>[][];
  /** Returns the function that releases them. */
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
export type Rejection = Fault | 'gone';

/** A sibling or delta that the disk fails to give. The request fails with the error if no other candidate is sent. */
export interface Unreadable {
  readonly kind: 'unreadable';
  readonly error: Error;
}

/** A variant that is on disk and up to date, and the way to send it. */
export interface SelectedVariant {
  readonly kind: 'file';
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

export function codingSent({ variant, isDecoded }: SelectedVariant): string {
  return isDecoded ? IDENTITY : variant.coding;
}

/** The request headers that select among a file's variants. Undefined for a file that has only one. */
export function varyOf({ siblings, deltas }: FileRecord): string | undefined {
  if (deltas?.dictionaries.length) return 'Accept-Encoding, Available-Dictionary';
  return siblings.length > 0 ? 'Accept-Encoding' : undefined;
}

export function isStats(result: StatResult): result is Stats {
  return 'mtimeMs' in result;
}

export function asFile(result: StatResult | undefined): Stats | undefined {
  return result && isStats(result) && result.isFile() ? result : undefined;
}

/** Whether a `stat` failed in a way that leaves open whether the file exists. */
export function isDiskError(result: StatResult | undefined): result is NodeJS.ErrnoException {
  return result !== undefined && !isStats(result) && result.syscall !== undefined && !isNotFound(result);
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
