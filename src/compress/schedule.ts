import { createLimit } from '../common/primitives/limit';
import { MAX_IN_MEMORY } from './codecs/codecs';
import { Pool } from './codecs/pool';
import { defaultConcurrency } from './concurrency';
import type { Settings } from './options';

/** Several for each core, so that reading and writing overlap with compressing. */
const FILES_PER_THREAD = 4;
/** For work that only waits for the file system. */
export const STAT_CONCURRENCY = 16;

/** Like `Promise.all`, but fails only once nothing is running, so that no write outlives its caller. */
export async function settleAll<T>(work: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(work);
  return Promise.all(work);
}

export async function mapConcurrently<Item, Result>(
  items: readonly Item[],
  concurrency: number,
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const remaining = items.entries();
  let hasFailed = false;
  const consume = async () => {
    for (const [position, item] of remaining) {
      if (hasFailed) return;
      results[position] = await work(item);
    }
  };
  await settleAll(
    Array.from({ length: Math.min(concurrency, items.length) }, () =>
      consume().catch((error: unknown) => {
        hasFailed = true;
        throw error;
      }),
    ),
  );
  return results;
}

/** Largest first, so that no core is left alone with a large file at the end, and with a bound on the bytes held. */
export function runJobs<Job extends { readonly size: number }, Result>(
  jobs: readonly Job[],
  { concurrency }: Pool,
  { onProgress, signal }: Settings,
  work: (job: Job) => Promise<Result>,
): Promise<Result[]> {
  const totals = { totalFiles: jobs.length, totalBytes: jobs.reduce((sum, { size }) => sum + size, 0) };
  const done = { doneFiles: 0, doneBytes: 0 };
  const limit = createLimit(concurrency * MAX_IN_MEMORY);
  onProgress?.({ ...done, ...totals });

  const largestFirst = jobs.toSorted((a, b) => b.size - a.size);
  return mapConcurrently(largestFirst, concurrency * FILES_PER_THREAD, async (job) => {
    signal?.throwIfAborted();
    const result = await limit(() => work(job), Math.min(job.size, MAX_IN_MEMORY));
    signal?.throwIfAborted();
    done.doneFiles++;
    done.doneBytes += job.size;
    onProgress?.({ ...done, ...totals });
    return result;
  });
}

/** `sizes` are those of the files to work on. */
export async function withPool<T>(
  { concurrency, signal }: Settings,
  sizes: readonly number[],
  use: (pool: Pool) => Promise<T>,
): Promise<T> {
  signal?.throwIfAborted();
  const pool = new Pool(concurrency ?? defaultConcurrency(sizes));
  const close = () => pool.close();
  signal?.addEventListener('abort', close);
  try {
    return await use(pool);
  } finally {
    signal?.removeEventListener('abort', close);
    close();
  }
}
