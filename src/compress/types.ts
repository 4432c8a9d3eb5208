/** A folder, a file, or a list of them. */
export type Paths = string | URL | readonly (string | URL)[];

/** A glob or a RegExp for the path below the folder. Or an extension, a comma list, or a path that leads there. */
export type Pattern = string | RegExp;

export type AlgorithmName = 'gzip' | 'brotliCompress' | 'zstdCompress' | 'deflate' | 'deflateRaw';

export type AlgorithmCallback = (
  error: Error | null | undefined,
  result?: Uint8Array | ArrayBuffer | string | readonly number[],
) => void;

/** Declared as a method so that a function may ask for options of its own type. */
export type AlgorithmFunction<Options = object> = {
  run(input: Buffer, options: Options, callback: AlgorithmCallback): unknown;
}['run'];

export interface EncodingOptions {
  /** The coding's name in `Content-Encoding`. */
  readonly name: string;
  /** With or without the dot. Needed unless `name` is `br`, `gzip` or `zstd`. */
  readonly extension?: string | undefined;
  readonly algorithm?: AlgorithmName | AlgorithmFunction | undefined;
  /** `{ level }`, any options of `node:zlib`, or those of your function. */
  readonly compressionOptions?: object | undefined;
}

export interface Progress {
  readonly doneBytes: number;
  readonly totalBytes: number;
  readonly doneFiles: number;
  readonly totalFiles: number;
}

export interface CompressOptions {
  /** Default: `['br', 'gzip']`. A name may have a level: `'br:9'`. */
  readonly encodings?: readonly (string | EncodingOptions)[] | undefined;
  /** Only these files. A pattern that names a kind which is normally left out, such as `*.map`, lets it in. */
  readonly include?: Pattern | readonly Pattern[] | undefined;
  readonly exclude?: Pattern | readonly Pattern[] | undefined;
  /** The smallest file to compress: bytes, or a string such as `'10kb'`. Default: 0. */
  readonly threshold?: number | string | undefined;
  /** The largest share of its original's size that a sibling may have. Default: 0.8. */
  readonly minRatio?: number | undefined;
  readonly deleteOriginalAssets?: boolean | 'keep-source-map' | ((path: string) => boolean) | undefined;
  /** Writes the compressed files to this folder, with the layout of the input. Default: beside the originals. */
  readonly outDir?: string | URL | undefined;
  /** Gives each compressed file its original's name. Needs `outDir` and exactly one coding. */
  readonly keepNames?: boolean | undefined;
  /** Default: the number of cores, or fewer if there is little work or memory. */
  readonly concurrency?: number | undefined;
  /** Default: `node_modules/.cache/serve-precompressed` of the nearest package. */
  readonly cacheDir?: string | URL | false | undefined;
  /** The folders of earlier releases, to make deltas against. */
  readonly previous?: string | URL | readonly (string | URL)[] | undefined;
  readonly onProgress?: ((progress: Progress) => void) | undefined;
  readonly signal?: AbortSignal | undefined;
}

export type SkipReason =
  | 'excluded'
  | 'hidden'
  | 'source-map'
  | 'server-script'
  | 'already-compressed'
  | 'read-by-range'
  | 'link'
  | 'below-threshold'
  | 'above-min-ratio'
  | 'too-large'
  | 'vanished';

export type NoDeltaReason =
  | 'empty-release'
  | 'no-hash'
  | 'no-old-file'
  | 'unusable-old-file'
  | 'other-dictionary'
  | 'not-smaller'
  | 'no-original'
  | 'name-too-long'
  | 'too-large'
  | 'skipped';

export interface OutputReport {
  /** Below `outDir`, if that is set. */
  readonly path: string;
  /** `above-min-ratio` and `too-large` say why there is no such file. */
  readonly status: 'written' | 'unchanged' | 'above-min-ratio' | 'too-large';
  /** Absent where the file was never compressed to its end. */
  readonly size?: number;
  /** Whether the bytes came from the cache. */
  readonly cached: boolean;
}

export interface SiblingReport extends OutputReport {
  readonly encoding: string;
}

export interface DeltaReport extends OutputReport {
  readonly size: number;
  /** The old file that a client must hold. */
  readonly dictionary: string;
}

export interface FileReport {
  /** Below the folder, or from the working directory unless the input is one folder. `/` separates its parts. */
  readonly path: string;
  readonly size: number;
  readonly siblings: readonly SiblingReport[];
  readonly deltas: readonly DeltaReport[];
  /** Why a file that is new or changed since an earlier release got no delta. */
  readonly noDeltaBecause?: NoDeltaReason;
  /** Stale siblings and deltas that were removed. */
  readonly removed: readonly string[];
  /** Whether the original was deleted. */
  readonly deleted: boolean;
  /** Why an original that was to be deleted is still there. */
  readonly keptBecause?: 'missing-sibling' | 'unchecked-sibling' | 'unreadable-sibling' | 'link-target';
  /** Why the file got no sibling. */
  readonly skipped?: SkipReason;
  /** For an empty file: its siblings that are not empty. They may be the only copy, so they were left alone. */
  readonly standsInFor?: readonly string[];
  readonly error?: string;
}

export interface EncodingTotals {
  readonly files: number;
  readonly originalSize: number;
  readonly size: number;
}

export interface CompressReport {
  readonly files: readonly FileReport[];
  readonly totals: {
    /** By coding, over the files that have such a sibling. */
    readonly encodings: Readonly<Record<string, EncodingTotals>>;
    readonly skipped: Readonly<Partial<Record<SkipReason, number>>>;
    /** Files with at least one sibling. */
    readonly compressed: number;
    readonly failed: number;
    readonly deleted: number;
    /** These three count siblings and deltas. */
    readonly written: number;
    readonly unchanged: number;
    readonly removed: number;
  };
  /** Unmatched and ambiguous patterns, flattened inputs, and stale outputs of files that are not selected. Absent if none. */
  readonly notices?: readonly Notice[];
}

export interface Problem {
  readonly path: string;
  readonly kind: 'stale' | 'damaged' | 'unusable' | 'unreadable';
  readonly message: string;
}

export interface Notice {
  readonly path: string;
  readonly message: string;
}

export interface VerifyReport {
  /** How many siblings and deltas were checked, those with problems included. */
  readonly checked: number;
  readonly problems: readonly Problem[];
  /** Those that could not be decoded here, and why. */
  readonly unchecked: readonly Notice[];
  /** Files that `compress` would give a sibling, and that have none. Absent if there is none. */
  readonly uncompressed?: readonly string[];
  /** What is valid, and may still not be meant. Absent if there is none. */
  readonly notices?: readonly Notice[];
}
