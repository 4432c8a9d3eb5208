import { createLimit } from '../../common/primitives/limit';
import { mapConcurrently } from '../files/concurrently';
import type { CompressOptions } from '../types';
import { MAX_IN_MEMORY } from './codecs';
import { defaultConcurrency } from './concurrency';
import { Pool } from './pool';

/** Several for each core, so that reading and writing overlap with compressing. */
const FILES_PER_THREAD = 4;

type Control = Pick<CompressOptions, 'concurrency' | 'onProgress' | 'signal'>;

/** Starts the largest files first, so that all cores finish together. Limits the bytes that are in memory at once. */
export function runJobs<Job extends { readonly size: number }, Result>(
  jobs: readonly Job[],
  { concurrency }: Pool,
  { onProgress, signal }: Control,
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
  { concurrency, signal }: Control,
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
