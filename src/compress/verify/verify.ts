import fs from 'node:fs/promises';
import { join } from 'node:path';
import { assertZstd } from '../codecs/zstd';
import { Release } from '../inputs/release';
import { findInputs, listInputs, type Input } from '../inputs/inputs';
import { findFolder, readOptions } from '../inputs/options';
import { findOutDir } from '../outputs/out-dir';
import { findOutputs, findUncompressed } from './outputs';
import { matchesAny } from '../inputs/patterns';
import { findPublishedSources } from './published-sources';
import { mapConcurrently, runJobs, STAT_CONCURRENCY, withPool } from '../codecs/schedule';
import { isExcluded } from '../inputs/select';
import { byPath, linksIn, readTree, type Tree } from '../files/tree';
import type { CompressOptions, Paths, Problem, VerifyReport } from '../types';
import { sizeOf, verifyOutput } from './verify-file';

/** Decodes every sibling and delta of the inputs, and writes nothing. Takes the options that `compress` was given. */
export async function verify(paths: Paths, options?: CompressOptions): Promise<VerifyReport> {
  const settings = readOptions(options);
  const folders = await findInputs(paths);
  if (settings.previous.length > 0) assertZstd(true);
  const outRoot = await findOutDir(folders, settings);
  const { inputs, notices } = await listInputs(folders, settings, [outRoot]);
  const inputRoots = inputs.map(({ root }) => root);
  const outTree = outRoot === undefined ? undefined : await readTree(await findFolder('outDir', outRoot), inputRoots);

  // The middleware follows a link to a folder, so the files behind it are reported as unchecked.
  const linkedFolders = await findLinkedFolders(outTree ? [{ tree: outTree, prefix: '' }] : inputs);
  const outputs = findOutputs(inputs, outTree, settings).filter(({ reportPath }) => !linkedFolders.has(reportPath));
  const wanted = outputs.filter(({ input, original }) => !isExcluded(input.selection, original));
  const jobs = await mapConcurrently(wanted, STAT_CONCURRENCY, async (output) => ({
    output,
    size: (await sizeOf(output.file)) ?? 0,
  }));

  const results = await withPool(
    settings,
    jobs.map(({ size }) => size),
    async (pool) => {
      const previous = await Release.openAll(settings, pool);
      const releases = new Map<Input, Release>();
      const releaseOf = (input: Input) => {
        const release = releases.get(input) ?? new Release(input.tree, settings.encodings, pool);
        releases.set(input, release);
        return release;
      };
      return runJobs(jobs, pool, settings, ({ output }) => verifyOutput(pool, output, previous, releaseOf));
    },
  );

  const unchecked = results.filter(({ kind }) => kind === 'unchecked');
  const problems = results.filter(
    (result): result is Problem => result.kind !== 'valid' && result.kind !== 'unchecked',
  );
  const sources = findPublishedSources(
    outputs.filter((output) => 'encoding' in output),
    settings,
  );
  const allNotices = [...notices, ...sources.notices.sort(byPath)];
  const notEntered = [...linkedFolders].map((path) => ({ path, message: 'a link to a folder is not followed' }));
  const uncompressed = await findUncompressed(inputs, outputs, settings);
  return {
    checked: results.length - unchecked.length,
    problems: [...problems, ...unreadableFolders(inputs, outTree), ...sources.problems].sort(byPath),
    unchecked: [...unchecked, ...notEntered].map(({ path, message }) => ({ path, message })).sort(byPath),
    ...(uncompressed.length > 0 && { uncompressed }),
    ...(allNotices.length > 0 && { notices: allNotices }),
  };
}

function unreadableFolders(inputs: readonly Input[], outTree: Tree | undefined): Problem[] {
  const errors = inputs.flatMap(({ tree, selection, prefix }) =>
    [...tree.unreadableFolders].flatMap(([path, error]) =>
      matchesAny(selection.exclude, path) ? [] : [[prefix + path, error] as const],
    ),
  );
  return [...new Map([...errors, ...(outTree?.unreadableFolders ?? [])])].map(([path, { message }]) => ({
    path,
    kind: 'unreadable',
    message: `cannot be read: ${message}`,
  }));
}

/** Gives their report paths. */
async function findLinkedFolders(inputs: readonly Pick<Input, 'tree' | 'prefix' | 'only'>[]): Promise<Set<string>> {
  const links = inputs.flatMap(({ tree, prefix, only }) =>
    only ? [] : linksIn(tree).map((path) => ({ file: join(tree.root, path), reportPath: prefix + path })),
  );
  const targets = await mapConcurrently(links, STAT_CONCURRENCY, ({ file }) => fs.stat(file).catch(() => undefined));
  return new Set(links.filter((_, position) => targets[position]?.isDirectory()).map(({ reportPath }) => reportPath));
}
