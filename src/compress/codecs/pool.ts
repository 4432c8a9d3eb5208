import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { createLimit, type Limit } from '../../common/primitives/limit';
import type { TaskResult, Task } from './worker';

/** The codec rejected its input, as opposed to a worker that could not run. */
export class CodecError extends Error {}

/** Fails if an app has bundled this package, since bundlers omit `worker.js` and a file of that name could be unrelated. */
export function findWorker(): string {
  const here = typeof __filename === 'string' ? __filename : '';
  const worker = join(dirname(here), 'worker.js');
  if (basename(here) === 'pool.js' && existsSync(worker)) return worker;
  throw new Error(
    'serve-precompressed: the compressor cannot run from inside a bundle, since its threads load a file of their own. ' +
      'Keep the package external, for example with esbuild --external:serve-precompressed',
  );
}

/** Runs codecs on threads of its own, started as needed, since libuv's pool has four whatever the machine. */
export class Pool {
  readonly #limit: Limit;
  readonly #workers = new Set<Worker>();
  readonly #idle: Worker[] = [];
  readonly #running = new Set<(reason: Error) => void>();
  #isClosed = false;

  constructor(readonly concurrency: number) {
    this.#limit = createLimit(concurrency);
  }

  run(task: Task): Promise<Buffer> {
    return this.withSlot(async () => {
      const worker = this.#idle.pop() ?? this.#start();
      worker.ref();
      worker.postMessage(task);
      const [result] = (await once(worker, 'message')) as [TaskResult];
      worker.unref();
      this.#idle.push(worker);
      if ('failure' in result) throw new CodecError(result.failure);
      return Buffer.from(result.output.buffer);
    });
  }

  /** Counts other work against the concurrency. Closing the pool stops the wait for it, not the work. */
  withSlot<T>(work: () => Promise<T>): Promise<T> {
    return this.#limit(() => {
      let stop: (reason: Error) => void;
      return new Promise<T>((resolve, reject) => {
        stop = reject;
        this.#running.add(stop);
        if (this.#isClosed) this.close();
        else work().then(resolve, reject);
      }).finally(() => this.#running.delete(stop));
    });
  }

  /** Does not wait for the workers, since a call into zlib cannot be interrupted. */
  close(): void {
    this.#isClosed = true;
    for (const stop of this.#running) stop(new Error('the run was stopped'));
    for (const worker of this.#workers) void worker.terminate();
    this.#workers.clear();
  }

  #start(): Worker {
    // The parent's flags are not meant for this file: --input-type, for one, would stop it from loading.
    const worker = new Worker(findWorker(), { execArgv: [] });
    this.#workers.add(worker);
    return worker;
  }
}
