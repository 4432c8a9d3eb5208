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
  // A loop that throws closes the generator, so the other loops start no more work.
  const remaining = (function* () {
    yield* items.entries();
  })();
  const consume = async () => {
    for (const [position, item] of remaining) results[position] = await work(item);
  };
  await settleAll(Array.from({ length: Math.min(concurrency, items.length) }, consume));
  return results;
}
