// What is known of the file at one path. store/ fills it in, choose.ts and respond/ read it.
import type { Hash } from 'node:crypto';
import type { Stats } from 'node:fs';
import { IDENTITY } from '../common/encodings';
import type { Fault } from '../common/faults';

export interface FileRecord {
  /** Below the mount. Path rules are tested on it. */
  readonly path: string;
  /** Where the original is or would be. Its extension gives the type. */
  readonly file: string;
  /** Undefined where `encodedPaths` makes the path itself a sibling. */
  readonly original: Form | undefined;
  siblings: readonly Form[];
  deltas: readonly Form[];
  /** Set if browsers should keep the file as a dictionary. */
  pattern: Pattern | undefined;
  /** Every form that was ever looked for. */
  readonly forms: Map<string, Form>;
  /** The version of the index that `siblings`, `deltas` and `pattern` come from. */
  indexVersion: number | undefined;
}

/** The names of a file's later versions: what stands around the hash. */
export interface Pattern {
  readonly before: string;
  readonly after: string;
  /** How many empty groups set its text apart from that of another folder. */
  readonly padding: number;
}

/** A file on disk that can answer for a path: the original, a sibling or a delta. */
export interface Form {
  readonly file: string;
  readonly coding: string;
  /** For a delta: the SHA-256, in hex, of the old file that a client must hold. */
  readonly dictionary: string | undefined;
  look: Look | undefined;
  content: Content | undefined;
  /** A read in progress, which other requests for that version wait for. */
  reading: { readonly stats: Stats; readonly content: Promise<Content> } | undefined;
}

export type Found = Stats | NodeJS.ErrnoException;

/** The latest `stat` of a form. */
export interface Look {
  /** It was begun in this turn or after it. */
  readonly turn: number;
  found: Found | Promise<Found>;
  /** By `performance.now()`. It stays 0 without `revalidateMs`. */
  trustedUntil: number;
}

/** One version of a form. */
export interface Content {
  readonly stats: Stats;
  /** Undefined for a file that was not hashed. */
  readonly digest: string | undefined;
  /** The last judgement of a sibling or delta, and the version of the original that it holds for. */
  verdict?: { readonly original: Stats | undefined; readonly fault: Promise<Fault | undefined> } | undefined;
  /** Worked out for the first response. */
  headers?: ContentHeaders;
}

export interface ContentHeaders {
  readonly type: string;
  readonly etag: string;
  readonly lastModified: string;
}

/** A content's bytes in memory. They count against the cache's bound until every borrower has given them back. */
export interface Body {
  readonly bytes: Buffer;
  /** Returns the function that gives them back. */
  borrow(): () => void;
}

/** A form that is on disk and sound, and the way to send it. */
export interface Choice {
  readonly record: FileRecord;
  readonly form: Form;
  readonly content: Content;
  readonly body: Body | undefined;
  /** The original's version. Undefined for a lone sibling. */
  readonly original: Stats | undefined;
  /** A lone sibling, for a client that cannot take it as it is. */
  readonly isDecoded: boolean;
  /** An original that has kept changing under this request, as a log does, and so cannot be waited for. */
  readonly isRestless: boolean;
}

export function isStats(found: Found): found is Stats {
  return 'mtimeMs' in found;
}

export function asFile(found: Found | undefined): Stats | undefined {
  return found && isStats(found) && found.isFile() ? found : undefined;
}

export function digestOf(sha256: Hash): string {
  return sha256.digest().toString('base64url', 0, 18);
}

/** Strong where the content was hashed; otherwise weak, in `serve-static`'s form. */
export function entityTag({ form: { coding }, content: { digest, stats }, isDecoded }: Choice): string {
  const suffix = coding === IDENTITY ? '' : isDecoded ? `-${coding}-decoded` : `-${coding}`;
  if (digest) return `"${digest}${suffix}"`;
  return `W/"${stats.size.toString(16)}-${stats.mtime.getTime().toString(16)}${suffix}"`;
}
