// What is known of the file at one path. store/ fills it in, choose.ts and respond/ read it.
import { createHash, type Hash } from 'node:crypto';
import type { Stats } from 'node:fs';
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
  deltas: readonly Variant[];
  /** Set if browsers should keep the file as a dictionary. */
  pattern: Pattern | undefined;
  /** Every form that was ever looked for. */
  readonly variants: Map<string, Variant>;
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
export interface Variant {
  readonly file: string;
  readonly coding: string;
  /** For a delta: the SHA-256, in hex, of the old file that a client must hold. */
  readonly dictionary: string | undefined;
  cachedStat: CachedStat | undefined;
  version: FileVersion | undefined;
  /** A read in progress, which other requests for that version wait for. */
  reading: { readonly stats: Stats; readonly version: Promise<FileVersion> } | undefined;
}

export type StatResult = Stats | NodeJS.ErrnoException;

/** The latest `stat` of a form. */
export interface CachedStat {
  /** It was begun in this turn or after it. */
  readonly turn: number;
  found: StatResult | Promise<StatResult>;
  /** By `performance.now()`. It stays 0 without `revalidateMs`. */
  trustedUntil: number;
}

/** One version of a form. */
export interface FileVersion {
  readonly stats: Stats;
  /** Undefined for a file that was not hashed. */
  readonly digest: string | undefined;
  /** The last judgement of a sibling or delta, and the version of the original that it holds for. */
  verification?: { readonly original: Stats | undefined; readonly fault: Promise<Fault | undefined> } | undefined;
  /** Worked out for the first response. */
  headers?: VersionHeaders;
}

export interface VersionHeaders {
  readonly type: string;
  readonly etag: string;
  readonly lastModified: string;
}

/** A content's bytes in memory. They count against the cache's bound until every borrower has given them back. */
export interface CachedBody {
  readonly bytes: Buffer;
  /** Returns the function that gives them back. */
  borrow(): () => void;
}

/** A form that is on disk and sound, and the way to send it. */
export interface SelectedVariant {
  readonly record: FileRecord;
  readonly variant: Variant;
  readonly version: FileVersion;
  readonly body: CachedBody | undefined;
  /** The original's version. Undefined for a lone sibling. */
  readonly original: Stats | undefined;
  /** A lone sibling, for a client that cannot take it as it is. */
  readonly isDecoded: boolean;
  /** An original that has kept changing under this request, as a log does, and so cannot be waited for. */
  readonly keepsChanging: boolean;
}

export function isStats(found: StatResult): found is Stats {
  return 'mtimeMs' in found;
}

export function asFile(found: StatResult | undefined): Stats | undefined {
  return found && isStats(found) && found.isFile() ? found : undefined;
}

export function digestOf(sha256: Hash): string {
  return sha256.digest().toString('base64url', 0, 18);
}

export async function digestOfChunks(chunks: AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return digestOf(hash);
}

/** Strong where the content was hashed; otherwise weak, in `serve-static`'s form. */
export function entityTag(selected: SelectedVariant, stats = selected.version.stats): string {
  const {
    variant: { coding },
    version: { digest },
    isDecoded,
  } = selected;
  const suffix = coding === IDENTITY ? '' : isDecoded ? `-${coding}-decoded` : `-${coding}`;
  if (digest) return `"${digest}${suffix}"`;
  return `W/"${stats.size.toString(16)}-${stats.mtime.getTime().toString(16)}${suffix}"`;
}
