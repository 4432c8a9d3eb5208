import fs from 'node:fs/promises';
import { join } from 'node:path';
import { inMemory, OpenFile, type Bytes } from '../common/bytes';
import { DCZ, findDeltaFault, parseDeltaName } from '../common/deltas';
import { ZSTD } from '../common/encodings';
import { toError } from '../common/errors';
import { describeFault, type Fault } from '../common/faults';
import { checkSibling } from './check';
import { checkDelta } from './deltas/check';
import { findFolder, readOptions, readPath } from './options';
import type { Pool } from './codecs/pool';
import { Release } from './deltas/release';
import { mapConcurrently, runJobs, STAT_CONCURRENCY, withPool } from './schedule';
import { isExcluded, matchesAny } from './select';
import { findLoneSourceMaps } from './source-maps';
import { byPath, linksIn, parseSiblingPath, readTree, type Tree } from './tree';
import type { CompressOptions, Problem, VerifyReport } from './types';
import { assertZstd, describeMissingZstd, findZstd } from './codecs/zstd';

/** `compress` leaves such a pair alone, so running it again does not help. */
const EMPTY_ORIGINAL = 'has content, but its original is empty. Delete the one that is wrong';

/** A fault, the reason why the file was not checked, or undefined for a valid one. */
type CheckOutcome = Fault | 'empty-original' | { readonly unchecked: string } | undefined;

interface Result {
  readonly path: string;
  readonly kind: Problem['kind'] | 'unchecked' | 'valid';
  readonly message: string;
}

/** Decodes every sibling and delta in `dir`, and writes nothing. Takes the options that `compress` was given. */
export async function verify(dir: string | URL, options?: CompressOptions): Promise<VerifyReport> {
  const settings = readOptions(options);
  const tree = await readTree(await findFolder('dir', readPath('dir', dir)));
  if (settings.previous.length > 0) assertZstd(true);

  return withPool(settings, async (pool) => {
    const previous = await Release.openAll(settings, pool);
    const current = new Release(tree, settings.encodings, pool);
    const linkedFolders = await findLinkedFolders(tree);
    const outputs = [...tree.files.keys()].flatMap((path) => {
      const output = parseDeltaName(path) ?? parseSiblingPath(path, settings.encodings);
      return output && !linkedFolders.has(path) ? [{ path, ...output }] : [];
    });
    const found = outputs.filter(({ original }) => !isExcluded(settings, original));
    const jobs = await mapConcurrently(found, STAT_CONCURRENCY, async (job) => ({
      ...job,
      size: (await sizeOf(tree, job.path)) ?? 0,
    }));

    const results = await runJobs(jobs, settings, (job) =>
      describe(job.path, 'encoding' in job ? job.encoding.name : DCZ, () =>
        OpenFile.with(join(tree.root, job.path), undefined, (file) =>
          'encoding' in job
            ? verifySibling(pool, tree, file, job.original, job.encoding.name)
            : verifyDelta(pool, current, previous, file, job.original, job.dictionaryHash),
        ),
      ),
    );
    const unchecked = results.filter(({ kind }) => kind === 'unchecked');
    const problems = results.filter(
      (result): result is Problem => result.kind !== 'valid' && result.kind !== 'unchecked',
    );
    for (const [path, { message }] of tree.unreadableFolders) {
      if (matchesAny(settings.exclude, path)) continue;
      problems.push({ path, kind: 'unreadable', message: `cannot be read: ${message}` });
    }
    const loneSiblings = outputs.filter((output) => 'encoding' in output && !tree.files.has(output.original));
    const maps = findLoneSourceMaps(loneSiblings, settings);
    const notEntered = [...linkedFolders].map((path) => ({ path, message: 'a link to a folder is not followed' }));
    return {
      checked: results.length - unchecked.length,
      problems: [...problems, ...maps.problems].sort(byPath),
      unchecked: [...unchecked, ...notEntered].map(({ path, message }) => ({ path, message })).sort(byPath),
      ...(maps.notices.length > 0 && { notices: maps.notices.sort(byPath) }),
    };
  });
}

/** The middleware follows these, so their files must not pass for checked. */
async function findLinkedFolders(tree: Tree): Promise<Set<string>> {
  const links = linksIn(tree);
  const targets = await mapConcurrently(links, STAT_CONCURRENCY, (link) =>
    fs.stat(join(tree.root, link)).catch(() => undefined),
  );
  return new Set(links.filter((_, position) => targets[position]?.isDirectory()));
}

/** Undefined unless the path leads to a file. */
async function sizeOf({ root }: Tree, path: string): Promise<number | undefined> {
  const stats = await fs.stat(join(root, path)).catch(() => undefined);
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
  tree: Tree,
  sibling: Bytes,
  original: string,
  coding: string,
): Promise<CheckOutcome> {
  const originalSize = await sizeOf(tree, original);
  const result =
    originalSize === undefined
      ? await checkSibling(pool, coding, sibling, undefined)
      : await OpenFile.with(join(tree.root, original), undefined, (file) => checkSibling(pool, coding, sibling, file));
  if (result === 'stale' && originalSize === 0) return 'empty-original';
  if (result !== 'unchecked') return result;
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
