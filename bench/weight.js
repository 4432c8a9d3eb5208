import fs from 'node:fs';
import path from 'node:path';
import { OURS } from './contenders.js';
import { folder, here, median, printTable, run, whole } from './tools.js';

/** Prints the time to load a package after Express, as a share of Express's own. */
const LOAD_ONCE = `const time = (name) => { const start = performance.now(); require(name); return performance.now() - start; };
  const express = time('express');
  console.log(time(process.argv[2]) / express);`;

/** In KiB: as `du --apparent-size` counts, and as `du` does. */
function sizeOf(root) {
  const entries = fs.readdirSync(root, { recursive: true }).map((name) => fs.lstatSync(path.join(root, name)));
  const sum = (bytesOf) => entries.reduce((total, stats) => total + bytesOf(stats), 0) / 1024;
  return [sum((stats) => stats.size), sum((stats) => stats.blocks * 512)];
}

async function install(cwd, what) {
  await run(['npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', what], { cwd });
  const { packages } = JSON.parse(fs.readFileSync(path.join(cwd, 'node_modules/.package-lock.json')));
  return { count: Object.keys(packages).length, sizes: sizeOf(path.join(cwd, 'node_modules')) };
}

async function measure(name, source, rounds) {
  const alone = await install(folder({ 'package.json': '{}' }), source);
  const cwd = folder({ 'package.json': '{}', 'load.js': LOAD_ONCE });
  const [before, after] = [await install(cwd, 'express@5'), await install(cwd, source)];
  const shares = [];
  while (shares.length < rounds) shares.push(Number((await run([process.execPath, 'load.js', name], { cwd })).output));
  const added = after.sizes.map((size, position) => `${whole(size - before.sizes[position])} KiB`);
  return [name, alone.count, ...added, median(shares).toFixed(2)];
}

export async function weight({ rounds }) {
  const packed = folder();
  await run(['npm', 'pack', '--silent', '--ignore-scripts', '--pack-destination', packed], { cwd: here('..') });
  printTable(
    ['Package', 'Packages installed alone', 'Added to an Express 5 app', 'On disk', 'Time to load, × Express'],
    [
      await measure(OURS, path.join(packed, fs.readdirSync(packed)[0]), rounds),
      await measure('express-static-gzip', 'express-static-gzip@3', rounds),
    ],
  );
}
