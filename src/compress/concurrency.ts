import os from 'node:os';
import { MIB } from '../common/files/bytes';

/** Starting a thread takes as long as compressing some tens of KiB, so less work than this does not pay for one. */
const MIN_BYTES_PER_THREAD = 128 * 1024;
/** What opening and writing one file costs, as bytes to compress. */
const BYTES_PER_FILE = 4096;
const IDLE_THREAD_MEMORY = 16 * MIB;
/** Brotli's tables at level 11 grow with the input, until its window is full. */
const MEMORY_PER_INPUT_BYTE = 24;
const MAX_ENCODER_MEMORY = 256 * MIB;

/** The number of threads for files of these sizes: one for each core, if there is work and memory for that many. */
export function defaultConcurrency(sizes: readonly number[]): number {
  const work = sizes.reduce((sum, size) => sum + size + BYTES_PER_FILE, 0);
  const limit = Math.min(os.availableParallelism(), Math.ceil(work / MIN_BYTES_PER_THREAD));

  // The largest files are compressed first. The other half of the memory is left for the bundler and the page cache.
  const largestFirst = sizes.toSorted((a, b) => b - a);
  let budget = availableMemory() / 2;
  let threads = 0;
  for (; threads < limit; threads++) {
    // Each file is usually compressed in two codings at once, so two threads are counted for it.
    const size = largestFirst[Math.floor(threads / 2)] ?? 0;
    budget -= IDLE_THREAD_MEMORY + Math.min(size * MEMORY_PER_INPUT_BYTE, MAX_ENCODER_MEMORY);
    if (budget < 0) break;
  }
  return Math.max(threads, 1);
}

/** `process.availableMemory()` counts a container's page cache as used, and `os.freemem()` does so on macOS. */
function availableMemory(): number {
  // Not every runtime that imitates Node has this call.
  const limit = (process as Partial<NodeJS.Process>).constrainedMemory?.();
  const inContainer = (limit || Infinity) - process.memoryUsage.rss();
  return Math.min(inContainer, process.platform === 'darwin' ? os.totalmem() / 2 : os.freemem());
}
