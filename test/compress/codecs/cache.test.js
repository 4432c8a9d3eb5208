const fs = require('node:fs');
const path = require('node:path');
const { compress } = require('serve-precompressed/compress');
const { siblingsIn, snapshot, wrongSiblings } = require('../../support/builds');
const { folder, list, read, setTime, text, write } = require('../../support/files');

const SITE = { 'a.js': text('a'), 'b.js': text('b') };

/** Builds into a new folder, and names the siblings that had to be compressed. */
async function build(files, options) {
  const root = folder(files);
  const report = await compress(root, options);
  expect(wrongSiblings(root)).toEqual([]);
  expect(siblingsIn(root)).not.toEqual([]);
  return report.files.flatMap(({ siblings }) => siblings.filter(({ cached }) => !cached).map((made) => made.path));
}

test('a rebuild compresses only what changed in content or settings', async () => {
  const cacheDir = folder();
  expect(await build(SITE, { cacheDir })).toHaveLength(4);
  const before = snapshot(cacheDir);
  expect(await build({ 'renamed.js': text('a') }, { cacheDir })).toEqual([]);
  expect(snapshot(cacheDir)).toEqual(before);
  expect(await build({ ...SITE, 'b.js': text('c') }, { cacheDir })).toEqual(['b.js.br', 'b.js.gz']);
  const encodings = ['br', { name: 'gzip', compressionOptions: { level: 1 } }];
  expect(await build(SITE, { cacheDir, encodings })).toEqual(['a.js.gz', 'b.js.gz']);
});

test.each([
  ['cut short', (bytes) => bytes.subarray(0, -1)],
  ['empty', () => ''],
  ['altered', (bytes) => bytes.fill(7, 50, 51)],
  ['swapped for another', (bytes, other) => other],
])('an entry that is %s is ignored and replaced', async (_, damage) => {
  const cacheDir = folder();
  await build(SITE, { cacheDir });
  const entries = list(cacheDir).map((name) => [name, read(cacheDir, name)]);
  write(cacheDir, Object.fromEntries(entries.map(([name, bytes], n) => [name, damage(bytes, entries.at(n - 1)[1])])));
  expect(await build(SITE, { cacheDir })).toHaveLength(4);
  expect(await build(SITE, { cacheDir })).toEqual([]);
});

test('it lives in the nearest package above the folder, unless turned off', async () => {
  const project = folder({ 'package.json': '{}', 'out/dist/package.json': '{}', 'out/dist/a.js': text('a') });
  const outside = () => new Set(list(project).map(path.dirname));
  await compress(path.join(project, 'out/dist'), { cacheDir: false });
  expect(outside()).toEqual(new Set(['.', 'out/dist']));
  await compress(path.join(project, 'out/dist'));
  expect(outside()).toEqual(new Set(['.', 'out/dist', 'node_modules/.cache/serve-precompressed']));
});

test('a cache inside the folder is not compressed, and one that cannot be made is no error', async () => {
  const root = folder(SITE);
  await compress(root, { cacheDir: path.join(root, 'cache') });
  expect((await compress(root, { cacheDir: path.join(root, 'cache') })).files).toHaveLength(2);
  expect(await build(SITE, { cacheDir: path.join(root, 'a.js', 'cache') })).toHaveLength(4);
});

test("past 256 MiB the oldest entries go, and nobody else's files", async () => {
  const names = [`${'a'.repeat(64)}.entry`, `${'b'.repeat(64)}.entry`, 'other'];
  const cacheDir = folder(Object.fromEntries(names.map((name) => [name, ''])));
  names.forEach((name, age) => {
    fs.truncateSync(path.join(cacheDir, name), 200 * 2 ** 20);
    setTime(cacheDir, name, `${2020 - age}-01-01`);
  });
  await build(SITE, { cacheDir });
  expect(names.filter((name) => list(cacheDir).includes(name))).toEqual([names[0], 'other']);
  expect(await build(SITE, { cacheDir })).toEqual([]);
});
