// Gives a build a hashed worker script, which no page starts.
globalThis.startWorker = () => new Worker(new URL('./clock.worker.js', import.meta.url), { type: 'module' });
