import fs from 'node:fs/promises';
import { join } from 'node:path';
import { inMemory, OpenFile, type Bytes } from '../common/bytes';
import { canDecode, decode } from '../common/decode';
import { DCZ, findDeltaFault } from '../common/deltas';
import { GZIP, ZSTD } from '../common/encodings';
import { toError } from '../common/errors';
import { describeFault, findDamage, findZstdFault, type Fault } from '../common/faults';
import { isPageResource } from '../common/file-types';
import { inspectZstd } from '../common/zstd-frames';
import { checkSibling, loneCheckLimit } from './check';
import type { Pool } from './codecs/pool';
import { assertZstd, describeMissingZstd, findZstd } from './codecs/zstd';
import { checkDelta } from './deltas/check';
import { Release } from './deltas/release';
import { findInputs, listInputs, type Input } from './inputs';
import { findFolder, readOptions } from './options';
import { findOutDir } from './out-dir';
import { findOutputs, findUncompressed, type Output } from './outputs';
import { matchesAny } from './patterns';
import { findPublishedSources } from './published-sources';
import { mapConcurrently, runJobs, STAT_CONCURRENCY, withPool } from './schedule';
import { isExcluded } from './select';
import { byPath, linksIn, readTree, type Tree } from './tree';
import type { CompressOptions, Paths, Problem, VerifyReport } from './types';

/** `compress` leaves such a pair alone, so running it again does not help. */
const EMPTY_ORIGINAL = 'has content, but its original is empty. Delete the one that is wrong';

/** A fault, the reason why the file was not checked, or undefined for a valid one. */
type CheckOutcome = Fault | 'empty-original' | { readonly unchecked: string } | undefined;

interface Result {
  readonly path: string;
  readonly kind: Problem['kind'] | 'unchecked' | 'valid';
  readonly message: string;
}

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
      return runJobs(jobs, pool, settings, ({ output }) =>
        describe(output.reportPath, 'encoding' in output ? output.encoding.name : DCZ, () =>
          OpenFile.with(output.file, undefined, (bytes) =>
            'encoding' in output
              ? verifySibling(pool, output, bytes, output.encoding.name)
              : verifyDelta(pool, releaseOf(output.input), previous, bytes, output.original, output.dictionaryHash),
          ),
        ),
      );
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

/** Undefined unless the path leads to a file. */
async function sizeOf(file: string): Promise<number | undefined> {
  const stats = await fs.stat(file).catch(() => undefined);
  return stats?.isFile() ? stats.size : undefined;
}

async function describe(path: string, coding: string, check: () => Promise<CheckOutcome>): Promise<Result> {
  try {
    const outcome = await check();
    if (!outcome) return { path, kind: 'valid', message: '' };
    if (outcome === 'empty-original') return { path, kind: 'stale', message: EMPTY_ORIGINAL };
    if (typeof outcome === 'string') return { path, kind: outcome, message: describeFault(outcome, coding) };
    return { path, kind: 'unchecked', message: outcome.unchecked };
  } catch (error) {
    return { path, kind: 'unreadable', message: `cannot be checked: ${toError(error).message}` };
  }
}

async function verifySibling(
  pool: Pool,
  { input, original }: Output,
  sibling: Bytes,
  coding: string,
): Promise<CheckOutcome> {
  const originalFile = join(input.root, original);
  const originalSize = await sizeOf(originalFile);
  if (originalSize === undefined && !isPageResource(original)) return verifyDownload(pool, sibling, coding);
  const result =
    originalSize === undefined
      ? await checkSibling(pool, coding, sibling, undefined)
      : await OpenFile.with(originalFile, undefined, (file) => checkSibling(pool, coding, sibling, file));
  if (result === 'stale' && originalSize === 0) return 'empty-original';
  return result === 'unchecked' ? whyUnchecked(coding) : result;
}

/** A lone file such as `logs.tar.gz` is unpacked by a tool that has none of a browser's limits. Only damage counts. */
async function verifyDownload(pool: Pool, download: Bytes, coding: string): Promise<CheckOutcome> {
  if (coding === ZSTD.name && !canDecode(coding) && (await findZstdFault(download, undefined)) === undefined) {
    // The wasm build decodes in one piece, and would take content beyond its buffer for damage.
    if ((await inspectZstd(download)).contentSize === undefined)
      return { unchecked: 'the wasm build of zstd needs a stated size' };
  }
  const result = await checkSibling(pool, coding, download, undefined);
  if (result !== 'unusable') return result === 'unchecked' ? whyUnchecked(coding) : result;
  if (coding === GZIP.name) return findDamage(decode(coding, download), loneCheckLimit(download));
  return { unchecked: 'a download with a large window or a dictionary is not decoded' };
}

function whyUnchecked(coding: string): CheckOutcome {
  if (coding !== ZSTD.name) return { unchecked: `there is no decoder for ${coding}` };
  return { unchecked: findZstd(false) ? 'too large for the wasm build of zstd' : describeMissingZstd(false) };
}

async function verifyDelta(
  pool: Pool,
  current: Release,
  previous: readonly Release[],
  delta: Bytes,
  original: string,
  hash: string,
): Promise<CheckOutcome> {
  const content = await current.read(original);
  for (const release of previous) {
    const dictionary = await release.readByHash(original, hash);
    if (content && dictionary) return checkDelta(pool, delta, inMemory(content), dictionary, hash);
  }
  const frameFault = await findDeltaFault(delta, hash, content?.length);
  if (frameFault) return frameFault;
  if (!content) return { unchecked: 'the original of this delta is gone, so it is never sent' };
  if (previous.length > 0) return { unchecked: 'no previous release holds the old file of this delta' };
  return { unchecked: 'deltas are decoded only when the previous release is given' };
}
