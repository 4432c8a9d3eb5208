// Each row of the table gives a working directory, inputs, patterns, and the files that they select. ROOT is the project.
const { execSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const zlib = require('node:zlib');
const { compress, verify } = require('serve-precompressed/compress');
const { afterTest } = require('../../support/cleanup');
const { folder, list, PROJECT, read, text } = require('../../support/files');

const FILES = {
  '.output/public': ['_nuxt/a.js', 'index.html'],
  'apps/solo/dist': ['app.js', 'index.html'],
  'build/client': ['app.js', 'app.js.map', 'docs/index.html', 'index.html'],
  dist: ['.well-known/a.txt', 'app.js', 'assets/a.css', 'assets/a.min.js', 'downloads/a.csv', 'index.html'],
  'packages/admin/dist': ['app.js', 'index.html'],
  'packages/web/dist': ['app.js', 'index.html'],
  public: ['b.js', 'index.html'],
};
const LINKS = { current: 'dist', latest: 'build' };
const ROWS = `${read(PROJECT, 'test/fixtures/patterns.tsv')}`
  .trim()
  .split('\n')
  .slice(1)
  .map((line) => line.split('\t'));
const FLAG = { type: 'string', multiple: true };

test.each(ROWS)('in %s, compress %s %s', async (cwd, inputs, flags, selected) => {
  const names = Object.entries(FILES).flatMap(([parent, files]) => files.map((name) => `${parent}/${name}`));
  const root = folder(Object.fromEntries(names.map((name) => [name, text(name)])));
  for (const [link, target] of Object.entries(LINKS)) fs.symlinkSync(target, path.join(root, link));
  const wordsOf = (line) => line.trim().replaceAll('ROOT', root).split(' ');
  process.chdir(path.join(root, cwd));
  afterTest(() => process.chdir(PROJECT));
  const paths = wordsOf(execSync(`echo ${inputs}`, { encoding: 'utf8' }));
  const { values } = parseArgs({ args: wordsOf(flags), options: { include: FLAG, exclude: FLAG } });
  const expected = selected === '-' ? [] : selected.split(' ');

  expect((await verify(paths, values)).uncompressed ?? []).toHaveLength(expected.length);
  // A function, since the threads of the built-in codings are slow to start.
  await compress(paths, { ...values, encodings: [{ name: 'gzip', algorithm: zlib.gzip }], cacheDir: false });
  for (const link of Object.keys(LINKS)) fs.unlinkSync(path.join(root, link));
  expect(list(root).filter((name) => name.endsWith('.gz'))).toEqual(expected.map((name) => `${name}.gz`).sort());
});
