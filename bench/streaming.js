// Bodies that serve-static streams. A process settles into a rhythm of garbage collection, so each round starts new ones.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { compress } from '../dist/compress/index.js';
import { fromNpm } from './bundles.js';
import { BROWSER, get, OURS, startServer } from './contenders.js';
import { assertWrk, load } from './load.js';
import { folder, here, interleave, mib, printTable, ratioOf, stop } from './tools.js';

const MIB = 2 ** 20;
const PEER = 'express-static-gzip';
/** These rows make few requests a second, so the JIT needs longer than in the others. */
const WARM_UP_SECONDS = 5;
const LEAST_ROUNDS = 3;
/** V8 collects large buffers in another way once the heap has grown, so both sizes are measured. */
const APPS = [
  { name: 'bare', objects: 0 },
  { name: '20 MiB more', objects: 150_000 },
];

const ROWS = [
  { name: 'A file of 12 MiB', url: '/file.zip' },
  { name: 'A 1 MiB range of a 40 MiB video', url: '/video.mp4', range: { start: 8 * MIB, end: 9 * MIB } },
  { name: 'The large bundle, cache: false', url: '/large.js', sent: '/large.js.br', options: { cache: false } },
];

export async function streaming({ rounds, seconds, rows = '' }) {
  assertWrk();
  const root = folder({
    'file.zip': randomBytes(12 * MIB),
    'video.mp4': randomBytes(40 * MIB),
    'large.js': fromNpm('echarts/dist/echarts.common.js'),
  });
  await compress(root, { cacheDir: here('node_modules/.cache/siblings') });

  const results = [];
  const work = ROWS.filter(({ name }) => name.includes(rows)).flatMap((row) => APPS.map((app) => [row, app]));
  for (const [row, app] of work) {
    console.error(`Measuring: ${row.name}, ${app.name}`);
    const { ours, peer } = await interleave(Math.max(rounds, LEAST_ROUNDS), {
      ours: () => measure({ contender: OURS, root, objects: app.objects }, row, seconds),
      peer: () => measure({ contender: PEER, root, objects: app.objects }, row, seconds),
    });
    const ratios = ours.samples.map((sample, round) => sample.bytesPerSecond / peer.samples[round].bytesPerSecond);
    results.push([
      row.name,
      app.name,
      mib(ours.bytesPerSecond),
      ratioOf('bytesPerSecond', ours, peer).toFixed(2),
      `${Math.min(...ratios).toFixed(2)} to ${Math.max(...ratios).toFixed(2)}`,
    ]);
  }
  printTable(['Work', 'Heap', 'Per second', `× ${PEER}`, 'Single rounds'], results);
}

async function measure(server, { url, sent = url, range, options }, seconds) {
  const { child, port } = await startServer({ ...server, options });
  const headers = { ...BROWSER, ...(range && { Range: `bytes=${range.start}-${range.end - 1}` }) };
  const { body } = await get(port, url, headers);
  assert.ok(
    body.equals(fs.readFileSync(server.root + sent).subarray(range?.start, range?.end)),
    `wrong body for ${url}`,
  );

  const work = { urls: [url], connections: 8 };
  await load(port, work, headers, WARM_UP_SECONDS);
  const result = await load(port, work, headers, seconds);
  await stop(child);
  return result;
}
