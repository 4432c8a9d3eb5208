import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { verify } from '../dist/compress/index.js';
import { fromNpm, slices } from './bundles.js';
import { folder, here, interleave, mib, printTable, ratioOf, run, whole } from './tools.js';

const BUNDLES = [
  'echarts/dist/echarts.min.js',
  'echarts/dist/echarts.simple.min.js',
  'three/build/three.core.js',
  'three/build/three.module.js',
  'lodash/lodash.js',
  'lodash/lodash.min.js',
  'bootstrap/dist/css/bootstrap.css',
  'bootstrap/dist/css/bootstrap.min.css',
  'bootstrap/dist/js/bootstrap.bundle.js',
  'vue-new/dist/vue.global.js',
  'vue-new/dist/vue.global.prod.js',
];
const CHANGED = 'vue.global.prod.js';

// The peak is from /proc, since maxRSS begins at the size of the process that started this one.
const REPORT_USAGE = `import fs from 'node:fs';
  import { isMainThread } from 'node:worker_threads';
  const peakKib = () => /VmHWM:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1];
  if (isMainThread) process.on('exit', () => console.log(JSON.stringify({ ...process.resourceUsage(), peakKib: peakKib() })));`;
const GZIP_ONLY = `require('${here('../dist/compress')}').compress(process.argv[1], {
  encodings: [{ name: 'gzip', compressionOptions: { level: 1 } }] });`;

const ours = (root, cache = folder()) =>
  measure(root, here('../dist/cli/bin.js'), 'compress', root, '--quiet', '--cache-dir', cache);
const peer = (root) => measure(root, here('node_modules/.bin/precompress'), '--types', 'gz,br', '--silent', root);

async function measure(root, ...args) {
  const preload = `data:text/javascript,${encodeURIComponent(REPORT_USAGE)}`;
  const { output, seconds } = await run([process.execPath, '--import', preload, ...args]);
  const { userCPUTime, systemCPUTime, peakKib } = JSON.parse(output);
  const { checked, problems } = await verify(root);
  assert.deepEqual([checked > 0, problems], [true, []]);
  const siblings = fs.readdirSync(root, { recursive: true }).filter((name) => /\.(br|gz)$/.test(name));
  const size = siblings.reduce((sum, name) => sum + fs.statSync(path.join(root, name)).size, 0);
  fs.rmSync(root, { recursive: true });
  return { seconds, cores: (userCPUTime + systemCPUTime) / 1e6 / seconds, memory: peakKib * 1024, size };
}

export async function compressing({ rounds }) {
  const site = Object.fromEntries(BUNDLES.map((name) => [path.basename(name), fromNpm(name)]));
  const warmCache = folder();
  await ours(folder(site), warmCache);
  let edits = 0;
  const { cold, rebuild, other } = await interleave(rounds, {
    cold: () => ours(folder(site)),
    rebuild: () => ours(folder({ ...site, [CHANGED]: `${site[CHANGED]}// edit ${edits++}` }), warmCache),
    other: () => peer(folder(site)),
  });

  const smallFiles = (count) =>
    folder(Object.fromEntries(slices(count, 1000, 2000).map((content, n) => [`${n % 100}/${n}.js`, content])));
  const [few, many] = [await ours(smallFiles(2000)), await ours(smallFiles(20_000))];
  const huge = folder();
  const piece = fromNpm('echarts/dist/echarts.js').subarray(0, 2 ** 21);
  for (let count = 0; count < 512; count++) fs.appendFileSync(path.join(huge, 'huge.js'), piece);

  const row = (name, { seconds, cores, memory, size }, ratio = '') => [
    name,
    `${seconds.toFixed(2)} s`,
    cores.toFixed(2),
    mib(memory),
    whole(size),
    ratio,
  ];
  printTable(
    ['Run', 'Time', 'Cores busy', 'Peak memory', 'Bytes written', 'Ratio'],
    [
      row(`precompress, ${BUNDLES.length} bundles of ${mib(Buffer.concat(Object.values(site)).length)} in all`, other),
      row('The same, cold', cold, `${ratioOf('seconds', other, cold).toFixed(2)} times as fast`),
      row('Rebuilt with one file changed', rebuild, `${ratioOf('seconds', other, rebuild).toFixed(1)} times as fast`),
      row('2,000 files of 1 to 2 KB', few),
      row('20,000 such files', many, `${(many.seconds / few.seconds).toFixed(1)} times as long`),
      row('One file of 1 GiB, gzip 1', await measure(huge, '-e', GZIP_ONLY, huge)),
    ],
  );
}
