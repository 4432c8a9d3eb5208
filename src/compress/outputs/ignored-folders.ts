import { findCacheDir } from '../codecs/cache';
import { mapConcurrently } from '../files/concurrently';
import type { InputFolder } from '../inputs/input-folders';
import { findFolder, type CompressSettings } from '../inputs/options';
import { findOutDir } from './out-dir';

/** The real paths of the folders that options name. One may lie in an input, and neither command enters it there. */
export async function findIgnoredFolders(inputs: readonly InputFolder[], settings: CompressSettings) {
  const cacheDir = await findCacheDir(inputs, settings.cacheDir);
  const outRoot = await findOutDir(inputs, settings);
  const releases = await mapConcurrently(settings.previous, 1, (folder) => findFolder('previous', folder));
  return { cacheDir, outRoot, ignoredFolders: [outRoot, cacheDir, ...releases] };
}
