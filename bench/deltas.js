import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'vite';
import { compress, verify } from '../dist/compress/index.js';
import precompress from '../dist/plugins/vite.js';
import { fromNpm } from './bundles.js';
import { get, OURS, startServer } from './contenders.js';
import { folder, here, printTable, stop, whole } from './tools.js';

const APP = {
  'index.html':
    '<!doctype html><title>Counter</title><div id="app"></div><script type="module" src="/main.js"></script>',
  'main.js': `import { createApp, defineAsyncComponent, h, ref } from 'vue';
    const [count, Total] = [ref(0), defineAsyncComponent(() => import('./total.js'))];
    createApp(() => h('button', { onClick: () => count.value++ }, h(Total, { count: count.value }))).mount('#app');`,
  'total.js': "import { h } from 'vue'; export default ({ count }) => h('b', `${count} clicks`);",
};

const sha256 = (content, encoding) => createHash('sha256').update(content).digest(encoding);
const originalsIn = (root) => fs.readdirSync(root, { recursive: true }).filter((name) => /\.(js|html)$/.test(name));

async function libraryFile(vue, previous) {
  const content = fromNpm(`${vue}/dist/vue.global.prod.js`);
  const root = folder({ [`vue-${sha256(content, 'hex').slice(0, 8)}.js`]: content });
  await compress(root, { previous });
  return root;
}

async function viteApp(vue, previous) {
  const root = folder(APP);
  const alias = { vue: here(`node_modules/${vue}/dist/vue.runtime.esm-bundler.js`) };
  await build({ root, configFile: false, logLevel: 'error', resolve: { alias }, plugins: [precompress({ previous })] });
  return path.join(root, 'dist');
}

/** Asks for each file that the old release lacks, and for the page, as a browser that holds the old release would. */
async function returningVisit(old, root) {
  assert.deepEqual((await verify(root, { previous: old })).problems, []);
  const { child, port } = await startServer({ contender: OURS, root, options: { enableDeltas: true } });
  const held = originalsIn(old).filter((name) => name.endsWith('.js'));
  const bytes = { brotli: 0, deltas: 0 };
  for (const name of originalsIn(root).filter((each) => !held.includes(each))) {
    const match = held.find((each) => each.split('-')[0] === name.split('-')[0]);
    const offer = match && { 'Available-Dictionary': `:${sha256(fs.readFileSync(path.join(old, match)), 'base64')}:` };
    bytes.brotli += (await get(port, `/${name}`, { 'Accept-Encoding': 'br' })).body.length;
    bytes.deltas += (await get(port, `/${name}`, { 'Accept-Encoding': 'br, dcz', ...offer })).body.length;
  }
  await stop(child);
  return [whole(bytes.brotli), whole(bytes.deltas), (bytes.brotli / bytes.deltas).toFixed(1)];
}

export async function deltas() {
  const rows = [];
  for (const [name, release] of [
    ['vue.global.prod.js', libraryFile],
    ['A whole Vite app', viteApp],
  ]) {
    const old = await release('vue-old');
    rows.push([name, ...(await returningVisit(old, await release('vue-new', old)))]);
  }
  printTable(['From Vue 3.5.12 to 3.5.13', 'Bytes as brotli', 'Bytes with deltas', 'Times fewer'], rows);
}
