import assert from 'node:assert/strict';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { fromNpm } from './bundles.js';
import { get, open, OURS, startServer } from './contenders.js';
import { folder, here, interleave, mib, peakMemory, printTable, ratioOf, run, stop, whole, write } from './tools.js';

const MIB = 2 ** 20;

const INDEX_ONCE = `const create = require(process.argv[1]);
  const heap = () => (gc(), process.memoryUsage().heapUsed);
  const [before, startedAt] = [heap(), performance.now()];
  globalThis.kept = create(process.argv[2], { enableBrotli: true });
  console.log(JSON.stringify({ ms: performance.now() - startedAt, bytes: heap() - before }));`;

const descriptors = ({ pid }) => fs.readdirSync(`/proc/${pid}/fd`).length;

export async function scale({ rounds }) {
  const rows = [];
  for (const count of [10_000, 100_000]) rows.push(await indexing(count, rounds));
  printTable(['Files indexed', OURS, 'Its heap', 'express-static-gzip', 'Its heap', 'Times as fast'], rows);
  printTable(
    ['Load', 'Memory before', 'Peak memory', 'Descriptors before, during, after'],
    [
      await stalledClients(),
      await slowTlsClients(OURS, 3.9),
      await slowTlsClients('express-static-gzip', 3.9),
      await slowTlsClients(OURS, 12),
      await slowTlsClients('express-static-gzip', 12),
      await hugeFile(),
    ],
  );
}

async function indexing(count, rounds) {
  const root = folder();
  for (let n = 0; n < count; n++)
    write(root, { [`${Math.floor(n / 300)}/${Math.floor(n / 3)}.js${['', '.br', '.gz'][n % 3]}`]: '' });
  const index = (entry) => async () => {
    const { output } = await run([process.execPath, '--expose-gc', '-e', INDEX_ONCE, entry, root], { cwd: here('..') });
    return JSON.parse(output);
  };
  const { ours, peer } = await interleave(rounds, { ours: index(OURS), peer: index('express-static-gzip') });
  const cells = ({ ms, bytes }) => [`${whole(ms)} ms`, `${(bytes / MIB).toFixed(1)} MiB`];
  return [whole(count), ...cells(ours), ...cells(peer), ratioOf('ms', peer, ours).toFixed(1)];
}

/** Runs `load` on a new server. It resolves, at the height of the load, to a function that ends it. */
async function observe(name, root, load, settings) {
  const { child, port } = await startServer({ contender: OURS, root: write(root, { 'first.txt': 'x' }), ...settings });
  if (!settings?.tls) await get(port, '/first.txt');
  await sleep(200);
  const before = [peakMemory(child), descriptors(child)];
  const end = await load(port);
  const during = descriptors(child);
  await end();
  await sleep(2000);
  const row = [name, mib(before[0]), mib(peakMemory(child)), `${before[1]}, ${during}, ${descriptors(child)}`];
  await stop(child);
  fs.rmSync(root, { recursive: true });
  return row;
}

function stalledClients() {
  const root = folder();
  const content = fromNpm('echarts/dist/echarts.js');
  const names = Array.from({ length: 400 }, (_, n) => `${n}.js`);
  names.forEach((name, n) => write(root, { [name]: content.subarray(n, n + 3 * MIB) }));

  return observe('400 stalled clients on 400 files of 3 MiB', root, async (port) => {
    const sockets = names.map((name) => {
      const socket = net.connect(port, '127.0.0.1');
      socket.write(`GET /${name} HTTP/1.1\r\nHost: bench\r\n\r\n`);
      return socket;
    });
    await Promise.all(sockets.map((socket) => once(socket, 'readable')));
    await sleep(3000);
    return () => sockets.forEach((socket) => socket.destroy());
  });
}

function slowTlsClients(contender, mebibytes) {
  // A pre-shared key gives real TLS without a certificate.
  const options = { ciphers: 'PSK-AES128-GCM-SHA256', maxVersion: 'TLSv1.2', secret: 'benchmark' };
  const pskCallback = () => ({ psk: Buffer.from(options.secret), identity: 'bench' });
  const load = async (port) => {
    const sockets = Array.from({ length: 60 }, () => {
      const socket = tls.connect({ ...options, port, host: '127.0.0.1', pskCallback, checkServerIdentity() {} });
      // Two requests, since loopback's buffers take in most of the first file.
      socket.write('GET /file.bin HTTP/1.1\r\nHost: bench\r\n\r\n'.repeat(2));
      return socket;
    });
    await Promise.all(sockets.map((socket) => once(socket, 'readable')));
    await sleep(3000);
    return () => sockets.forEach((socket) => socket.destroy());
  };
  const name = `60 stalled HTTPS clients on one file of ${mebibytes} MiB${contender === OURS ? '' : `, ${contender}`}`;
  return observe(name, folder({ 'file.bin': Buffer.alloc(Math.round(mebibytes * MIB)) }), load, {
    contender,
    tls: options,
  });
}

function hugeFile() {
  const root = folder({ 'huge.bin': '' });
  fs.truncateSync(path.join(root, 'huge.bin'), 2048 * MIB);
  return observe('One download of 2 GiB', root, async (port) => {
    const response = await open(port, '/huge.bin');
    return async () => {
      let received = 0;
      for await (const chunk of response) received += chunk.length;
      assert.equal(received, 2048 * MIB);
    };
  });
}
