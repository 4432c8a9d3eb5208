import { findWorker } from '../codecs/pool';
import { assertZstd } from '../codecs/zstd';
import { findInputFiles, isSelected } from '../inputs/input-files';
import type { InputFolder } from '../inputs/input-folders';
import { listInputs } from '../inputs/inputs';
import type { CompressSettings } from '../inputs/options';
import { findIgnoredFolders } from '../outputs/ignored-folders';
import { rejectCollisions } from '../outputs/out-dir';
import { assertCompressedTargets } from '../outputs/protection';
import type { Build } from '../outputs/run';

export type Plan = Awaited<ReturnType<typeof planRun>>;

/** Selects the files, and makes every check that can refuse the whole run. Writes nothing. */
export async function planRun(folders: readonly InputFolder[], settings: CompressSettings, build?: Build) {
  const { codecs, previous } = settings;
  settings.signal?.throwIfAborted();
  if (codecs.some(({ algorithm }) => typeof algorithm === 'string')) findWorker();
  if (codecs.some(({ algorithm }) => algorithm === 'zstdCompress')) assertZstd(false);
  if (previous.length > 0) assertZstd(true);

  const { cacheDir, outRoot, ignoredFolders } = await findIgnoredFolders(folders, settings);
  const notEntered = [...ignoredFolders, ...(build?.ignoredFolders ?? [])];
  const { inputs, notices: patternNotices } = await listInputs(folders, settings, notEntered);
  const inputFiles = await findInputFiles(inputs, settings);
  const plan = { settings, build, inputs, inputFiles, outRoot, cacheDir, checkedTargets: new Map<string, number>() };
  const selected = inputFiles.filter(isSelected);
  const paths = selected.map(({ report }) => report.path);
  if (outRoot) await rejectCollisions(outRoot, inputs, selected, settings);
  if (outRoot && settings.keepNames) await assertCompressedTargets(outRoot, paths, plan);
  return { ...plan, patternNotices };
}
