import fs from 'node:fs';
import path from 'node:path';
import { OURS } from './contenders.js';
import { folder, here, printTable, run, whole } from './tools.js';

/** In KiB: as `du --apparent-size` counts, and as `du` does. */
function sizeOf(root) {
  const entries = fs.readdirSync(root, { recursive: true }).map((name) => fs.lstatSync(path.join(root, name)));
  const sum = (bytesOf) => entries.reduce((total, stats) => total + bytesOf(stats), 0) / 1024;
  return [sum((stats) => stats.size), sum((stats) => stats.blocks * 512)];
}

async function addedBy(source) {
  const cwd = folder({ 'package.json': '{}' });
  const install = async (what) => {
    await run(['npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', what], { cwd });
    return sizeOf(path.join(cwd, 'node_modules'));
  };
  const before = await install('express@5');
  return (await install(source)).map((size, position) => `${whole(size - before[position])} KiB`);
}

export async function weight() {
  const packed = folder();
  await run(['npm', 'pack', '--silent', '--ignore-scripts', '--pack-destination', packed], { cwd: here('..') });
  printTable(
    ['Added to an Express 5 app', 'Size', 'On disk'],
    [
      [OURS, ...(await addedBy(path.join(packed, fs.readdirSync(packed)[0])))],
      ['express-static-gzip', ...(await addedBy('express-static-gzip@3'))],
    ],
  );
}
