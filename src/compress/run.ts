import type { Cache } from './cache';
import type { Settings } from './options';
import type { Pool } from './codecs/pool';
import type { Release } from './deltas/release';
import type { Tree } from './tree';

/** What the files of one call to `compress` share. */
export interface Run {
  readonly settings: Settings;
  readonly tree: Tree;
  readonly pool: Pool;
  readonly cache: Cache;
  readonly previous: readonly Release[];
  /** The paths of the files that browsers will keep as dictionaries once this release is served. */
  readonly dictionaries: ReadonlySet<string | undefined>;
  /** For each original, the dictionary hashes of the deltas that lay beside it when the run began. */
  readonly existingDeltas: ReadonlyMap<string, readonly string[]>;
  /** The paths that links in the folder lead to, in lower case, since a link may spell its target either way. */
  readonly linkTargets: ReadonlySet<string>;
}
