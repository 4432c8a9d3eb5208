export type Limit = <T>(task: () => Promise<T>, weight?: number) => Promise<T>;

/** Runs tasks in order while their weights fit in `capacity`. A task heavier than that runs alone. */
export function createLimit(capacity: number): Limit {
  const waiting: { weight: number; start: () => void }[] = [];
  let used = 0;

  function startWhatFits(): void {
    for (let next = waiting[0]; next && (used === 0 || used + next.weight <= capacity); next = waiting[0]) {
      waiting.shift();
      used += next.weight;
      next.start();
    }
  }

  return async (task, weight = 1) => {
    await new Promise<void>((start) => {
      waiting.push({ weight, start });
      startWhatFits();
    });
    try {
      return await task();
    } finally {
      used -= weight;
      startWhatFits();
    }
  };
}
