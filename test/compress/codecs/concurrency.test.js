// A container with 64 cores, imitated by changing what `os` and `process` report. The threads are real.
const os = require('node:os');
const threads = require('node:worker_threads');
const { compress } = require('serve-precompressed/compress');
const { bundle } = require('../../support/builds');
const { folder, spyOn } = require('../../support/files');

const MIB = 2 ** 20;

async function threadsFor({ files, size, container = 0, free = 64 * 1024 * MIB, concurrency }) {
  spyOn(os, 'availableParallelism').mockReturnValue(64);
  spyOn(os, 'freemem').mockReturnValue(free);
  spyOn(process, 'constrainedMemory').mockReturnValue(container && container + process.memoryUsage.rss());
  const { Worker } = threads;
  const started = spyOn(threads, 'Worker').mockImplementation((...args) => new Worker(...args));
  const root = folder(
    Object.fromEntries(Array.from({ length: files }, (_, n) => [`${n}.js`, Buffer.alloc(size, bundle(n))])),
  );
  const { totals } = await compress(root, { encodings: ['br:1', 'gzip:1'], minRatio: 1, concurrency });
  expect(totals.written).toBe(2 * files);
  return started.mock.calls.length;
}

test.each([
  ['little work', { files: 64, size: 2000 }, 3],
  ['a container with little memory', { files: 16, size: MIB, container: 256 * MIB }, 3],
  ['a machine with little free memory', { files: 16, size: MIB, free: 256 * MIB }, 3],
  ['almost no memory', { files: 4, size: MIB, container: MIB }, 1],
])('the default number of threads is bounded by %s', async (_, setUp, most) => {
  const count = await threadsFor(setUp);
  expect(count).toBeGreaterThan(0);
  expect(count).toBeLessThanOrEqual(most);
});

test.each([
  ['with work and memory for them', { files: 4, size: MIB }],
  ['when the user asks for them', { files: 4, size: MIB, container: MIB, concurrency: 8 }],
])('more threads start %s', async (_, setUp) => {
  expect(await threadsFor(setUp)).toBeGreaterThan(1);
});
