import { join } from 'node:path';
import { statOrNothing } from '../../common/files/version';
import { runJobs, withPool } from '../codecs/schedule';
import { assertZstd } from '../codecs/zstd';
import { mapConcurrently, STAT_CONCURRENCY } from '../files/concurrently';
import { linksIn, readTree, type Tree } from '../files/tree';
import { findInputFiles } from '../inputs/input-files';
import { findInputs, listInputs, unreadableFoldersOf, type Input } from '../inputs/inputs';
import { findFolder, readCompressOptions } from '../inputs/options';
import { Release } from '../inputs/release';
import { isExcluded } from '../inputs/select';
import { findIgnoredFolders } from '../outputs/ignored-folders';
import { findUnselectedMismatches } from '../outputs/unselected';
import { byPath } from '../report';
import type { CompressOptions, Paths, Problem, VerifyReport } from '../types';
import { findOutputs } from './outputs';
import { findPublishedSources } from './published-sources';
import { findUncompressed } from './uncompressed';
import { verifyOutput } from './verify-file';

/** Decodes every sibling and delta of the inputs, and writes nothing. Takes the options that `compress` was given. */
export async function verify(paths: Paths, options?: CompressOptions): Promise<VerifyReport> {
  const settings = readCompressOptions(options);
  const folders = await findInputs(paths);
  if (settings.previous.length > 0) assertZstd(true);
  const { outRoot, ignoredFolders } = await findIgnoredFolders(folders, settings);
  const { inputs, notices } = await listInputs(folders, settings, ignoredFolders);
  const notOutputs = [...ignoredFolders, ...inputs.map(({ root }) => root)];
  const outTree = outRoot === undefined ? undefined : await readTree(await findFolder('outDir', outRoot), notOutputs);

  // The middleware follows a link to a folder, so the files behind it are reported as unchecked.
  const linkedFolders = await findLinkedFolders(outTree ? [{ tree: outTree, prefix: '' }] : inputs);
  const outputs = findOutputs(inputs, outTree, settings).filter(({ reportPath }) => !linkedFolders.has(reportPath));
  const wanted = outputs.filter(({ input, original }) => !isExcluded(input.selection, original));
  const jobs = await mapConcurrently(wanted, STAT_CONCURRENCY, async (output) => ({
    output,
    size: (await statOrNothing(output.file))?.size ?? 0,
  }));

  const inputFiles = await findInputFiles(inputs, settings);
  // The outputs of files that are skipped by default are among the jobs.
  const others = inputFiles.filter(({ report }) => !report.skipped || report.skipped === 'excluded');
  const sizes = jobs.map(({ size }) => size);
  const { results, mismatches, uncompressed } = await withPool(settings, sizes, async (pool) => {
    const previous = await Release.openAll(settings, pool);
    return {
      results: await runJobs(jobs, pool, settings, ({ output }) =>
        verifyOutput(pool, output, previous, settings.encodings),
      ),
      mismatches: await findUnselectedMismatches(pool, others, outTree, settings),
      uncompressed: await findUncompressed(pool, inputFiles, outputs, settings),
    };
  });

  const unchecked = results.filter(({ kind }) => kind === 'unchecked');
  const problems = results.filter(
    (result): result is Problem => result.kind !== 'valid' && result.kind !== 'unchecked',
  );
  const sources = findPublishedSources(
    outputs.filter((output) => 'encoding' in output),
    settings,
  );
  const allNotices = [...notices, ...mismatches, ...sources.notices.sort(byPath)];
  const notEntered = [...linkedFolders].map((path) => ({ path, message: 'a link to a folder is not followed' }));
  return {
    checked: results.length - unchecked.length,
    problems: [...problems, ...unreadableFolders(inputs, outTree), ...sources.problems].sort(byPath),
    unchecked: [...unchecked, ...notEntered].map(({ path, message }) => ({ path, message })).sort(byPath),
    ...(uncompressed.length > 0 && { uncompressed }),
    ...(allNotices.length > 0 && { notices: allNotices }),
  };
}

function unreadableFolders(inputs: readonly Input[], outTree: Tree | undefined): Problem[] {
  const errors = new Map(
    inputs.flatMap(unreadableFoldersOf).map(({ input, path, error }) => [input.prefix + path, error]),
  );
  for (const [path, { message }] of outTree?.unreadableFolders ?? []) errors.set(path, message);
  return [...errors].map(([path, error]) => ({ path, kind: 'unreadable', message: `cannot be read: ${error}` }));
}

/** Gives their report paths. */
async function findLinkedFolders(inputs: readonly Pick<Input, 'tree' | 'prefix' | 'only'>[]): Promise<Set<string>> {
  const links = inputs.flatMap(({ tree, prefix, only }) =>
    only ? [] : linksIn(tree).map((path) => ({ file: join(tree.root, path), reportPath: prefix + path })),
  );
  const targets = await mapConcurrently(links, STAT_CONCURRENCY, ({ file }) => statOrNothing(file));
  return new Set(links.filter((_, position) => targets[position]?.isDirectory()).map(({ reportPath }) => reportPath));
}
