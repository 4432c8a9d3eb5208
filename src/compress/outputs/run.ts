import type { Stats } from 'node:fs';
import type { Bytes } from '../../common/files/bytes';
import type { Cache } from '../codecs/cache';
import type { Pool } from '../codecs/pool';
import type { Tree } from '../files/tree';
import type { CompressSettings } from '../inputs/options';
import type { Release } from '../inputs/release';
import type { Selection } from '../inputs/select';

/** What a bundler plugin knows of its build. Files are given by their real paths. */
export interface Build {
  /** Folders below the inputs that are not entered. */
  readonly ignoredFolders: readonly (string | undefined)[];
  /** Whether the build wrote this version of the file. No other file is deleted. */
  wrote(file: string, version: { readonly stats: Stats; readonly bytes: Bytes }): Promise<boolean>;
  /** Whether the file got its content while the build ran, whoever wrote it. That makes its older outputs stale. */
  hasRewritten(file: string, stats: Stats): boolean;
  /** Originals that must stay, although the build wrote them. All instances of the plugin share this set. */
  readonly kept: Set<string>;
  /** Whether another instance of the plugin writes to the same output folder. */
  readonly sharesOutDir: boolean;
  warn(message: string): void;
}

/** What the files of one input share in a call to `compress`. */
export interface Run {
  readonly settings: CompressSettings;
  readonly tree: Tree;
  readonly selection: Selection;
  /** The output folder when the run began. Undefined if outputs go beside their originals. */
  readonly outTree: Tree | undefined;
  /** Under `keepNames`: the `ctime` of each target that holds compressed data, so that it is decoded only once. */
  readonly checkedTargets: Map<string, number>;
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
