import type { Stats } from 'node:fs';
import type { Cache } from '../codecs/cache';
import type { Settings } from '../inputs/options';
import type { Pool } from '../codecs/pool';
import type { Release } from '../inputs/release';
import type { Tree } from '../files/tree';

/** What a bundler plugin knows of its build. Files are given by their real paths. */
export interface Build {
  /** Folders below the inputs that are not entered. */
  readonly ignoredFolders: readonly string[];
  /** Whether the build wrote this version of the file. No other file is deleted. */
  wrote(file: string, stats: Stats): Promise<boolean>;
  /** Whether a file must stay: an original, although the build wrote it, or another instance's output. */
  keeps(file: string): boolean;
  warn(message: string): void;
}

export interface OutDir {
  /** A real path. */
  readonly root: string;
  /** What was in the subfolders that the inputs map to when the run began. */
  readonly paths: readonly string[];
  /** False for a path that this run writes, or that leads through a link or into an input. */
  readonly isRemovable: (path: string) => boolean;
}

/** What the files of one input share in a call to `compress`. */
export interface Run {
  readonly settings: Settings;
  readonly tree: Tree;
  /** Undefined if outputs go beside their originals. */
  readonly outDir: OutDir | undefined;
  /** Undefined for the command and the API. */
  readonly build: Build | undefined;
  readonly pool: Pool;
  readonly cache: Cache;
  readonly previous: readonly Release[];
  /** The paths of the files that browsers will keep as dictionaries once this release is served. */
  readonly dictionaries: ReadonlySet<string | undefined>;
  /** For each original, the dictionary hashes of the deltas that it had when the run began. */
  readonly existingDeltas: ReadonlyMap<string, readonly string[]>;
  /** The paths that links in the inputs lead to, in lower case, since a link may spell its target either way. */
  readonly linkTargets: ReadonlySet<string>;
}
