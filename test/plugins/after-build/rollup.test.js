const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const { bundle, finish, siblingsIn, wrongSiblings } = require('../../support/builds');
const { decodeFile, DECODERS, list, read, setTime, until, write } = require('../../support/files');
const { configFor, project, runModule, startRollup, succeeds } = require('../../support/projects');

const SOURCE = `console.log(${JSON.stringify(bundle('main', 2000))});`;
const rollupProject = (settings, files) =>
  project({ 'src/main.js': SOURCE, ...configFor('rollup', `input: 'src/main.js', ${settings}`), ...files });

function ownFiles(root) {
  fs.rmSync(path.join(root, 'node_modules'), { recursive: true });
  return list(root);
}

test('several outputs, in folders and as a file, are compressed after every other plugin', async () => {
  const root = rollupProject(`
    output: [{ dir: 'dist' }, { dir: 'dist/cjs', format: 'cjs' }, { file: 'umd/lib.js', format: 'umd' }],
    plugins: [precompress({ encodings: ['br'] }), { name: 'late', closeBundle: { order: 'post', async handler() {
      await new Promise((resolve) => setTimeout(resolve, 300));
      fs.appendFileSync('dist/main.js', '// last');
    } } }]`);
  await succeeds(startRollup(root));
  expect(['dist', 'umd'].map((name) => siblingsIn(path.join(root, name)))).toEqual([
    ['cjs/main.js.br', 'main.js.br'],
    ['lib.js.br'],
  ]);
  expect(wrongSiblings(path.join(root, 'dist'))).toEqual([]);
});

test.each(['bundle.js', 'src/bundle.js'])('beside sources, only %s is touched', async (file) => {
  const options = "{ encodings: ['br'], deleteOriginalAssets: true, cacheDir: false }";
  const root = rollupProject(`output: { file: '${file}' }, plugins: [precompress(${options})]`, {
    'notes.txt': SOURCE,
  });
  await succeeds(startRollup(root));
  expect(ownFiles(root)).toEqual(
    [`${file}.br`, 'notes.txt', 'package.json', 'rollup.config.mjs', 'src/main.js'].sort(),
  );
});

test.each([
  ["dir: 'lib'", "import '../lib/util.js';", ['main.js.br', 'util.js']],
  ["file: 'lib/main.js'", '', ['main.js.br', 'util.js', 'util.js.br']],
])('output to %s never deletes a hand-written file', async (output, imports, expected) => {
  const plugins = "[precompress({ encodings: ['br'], deleteOriginalAssets: true })]";
  const root = rollupProject(`output: { ${output} }, plugins: ${plugins}`, {
    'src/main.js': imports + SOURCE,
    'lib/util.js': SOURCE,
  });
  await succeeds(startRollup(root));
  expect(list(path.join(root, 'lib'))).toEqual(expected);
});

describe('with output.file, a copied file replaces a sibling of other settings, and is not deleted', () => {
  const stale = zlib.gzipSync(bundle('old'), { level: 1 });
  const FILES = { 'site.css': bundle('new'), 'dist/site.css': bundle('old'), 'dist/site.css.gz': stale };
  const UPLOADS = { 'dist/data.csv': bundle('data'), 'dist/data.csv.gz': stale };
  const pluginsFor = (hook, preserveTimestamps) => `[
    precompress({ encodings: ['gzip'], deleteOriginalAssets: true }),
    { name: 'copy', ${hook}() {
      fs.cpSync('site.css', 'dist/site.css', { preserveTimestamps: ${preserveTimestamps} });
      fs.chmodSync('dist/data.csv', 0o600);
    } }]`;
  function expectReplaced(root) {
    const dist = path.join(root, 'dist');
    expect(list(dist)).toEqual(['data.csv', 'data.csv.gz', 'main.js.gz', 'site.css', 'site.css.gz']);
    expect([`${decodeFile(dist, 'site.css.gz')}`, read(dist, 'data.csv.gz')]).toEqual([bundle('new'), stale]);
  }

  test.each([
    ['buildStart', true],
    ['buildEnd', false],
    ['closeBundle', true],
  ])("from Rollup's command, in %s", async (hook, keepsTime) => {
    const settings = `output: { file: 'dist/main.js' }, plugins: ${pluginsFor(hook, keepsTime)}`;
    const root = rollupProject(settings, { ...FILES, ...UPLOADS });
    setTime(root, 'site.css', '2020-01-01');
    await succeeds(startRollup(root));
    expectReplaced(root);
  });

  test.each(['buildStart', 'writeBundle'])("from Rollup's API, in %s", async (hook) => {
    const root = project({ 'src/main.js': SOURCE, ...FILES, ...UPLOADS });
    await runModule(
      root,
      `import fs from 'node:fs';
      import { rollup } from 'rollup';
      import precompress from 'serve-precompressed/rollup';
      const build = await rollup({ input: 'src/main.js', plugins: ${pluginsFor(hook, false)} });
      await build.write({ file: 'dist/main.js' });
      await build.close();`,
    );
    expectReplaced(root);
  });

  test('in watch mode', async () => {
    const settings = `output: { file: 'dist/main.js' }, plugins: ${pluginsFor('buildEnd', true)}`;
    const root = rollupProject(settings, { ...FILES, ...UPLOADS });
    setTime(root, 'site.css', '2020-01-01');
    let output = '';
    startRollup(root, '--watch').stderr.on('data', (chunk) => (output += chunk));
    await until(() => output.includes('compressed 2'));
    expectReplaced(root);
  });
});

test.each([false, true])(
  'with output.file, a .gz that is copied along with a file of its name stays, with preserveTimestamps: %s',
  async (preserveTimestamps) => {
    const unrelated = zlib.gzipSync(bundle('unrelated'), { level: 1 });
    const copy = `{ name: 'copy', writeBundle: () => fs.cpSync('data', 'dist', { recursive: true, preserveTimestamps: ${preserveTimestamps} }) }`;
    const root = rollupProject(`output: { file: 'dist/main.js' }, plugins: [precompress(), ${copy}]`, {
      'data/data.csv': bundle('data'),
      'data/data.csv.gz': unrelated,
      'dist/data.csv.br': zlib.brotliCompressSync('from an earlier build'),
    });
    const { stderr } = await succeeds(startRollup(root));
    expect(stderr).toContain("'data.csv.gz' does not hold the content of 'data.csv'");
    expect([read(root, 'dist/data.csv.gz'), `${decodeFile(root, 'dist/data.csv.br')}`]).toEqual([
      unrelated,
      bundle('data'),
    ]);
  },
);

test('a pattern that matches nothing is reported once, before any deletion', async () => {
  const root = rollupProject(`output: { dir: 'dist' },
    plugins: [precompress({ exclude: 'typo', deleteOriginalAssets: true })],
    onLog: (level, { message }) => message.includes('typo') && console.log(fs.readdirSync('dist').join())`);
  expect((await succeeds(startRollup(root))).stdout).toBe('main.js\n');
});

test('generate() and a build with one failed output write no sibling', async () => {
  const root = project({ 'src/main.js': SOURCE, 'dist/left.js': SOURCE });
  const { stdout } = await runModule(
    root,
    `import { rollup } from 'rollup';
    import precompress from 'serve-precompressed/rollup';
    const plugins = [precompress(), { name: 'picky', generateBundle({ format }) { if (format === 'cjs') this.error('no luck') } }];
    const generated = await rollup({ input: 'src/main.js', plugins });
    await generated.generate({ dir: 'dist' });
    await generated.close();
    const failed = await rollup({ input: 'src/main.js', plugins });
    await failed.write({ dir: 'dist' });
    await failed.write({ dir: 'dist', format: 'cjs' }).catch((error) => console.log(error.message));
    await failed.close();`,
  );
  expect([stdout, list(path.join(root, 'dist'))]).toEqual([expect.stringContaining('no luck'), ['left.js', 'main.js']]);
});

test('a failing algorithm fails the build and names the file', async () => {
  const encodings = "[{ name: 'br', algorithm() { throw Error('no luck') } }]";
  const root = rollupProject(
    `output: { dir: 'dist' }, plugins: [precompress({ encodings: ${encodings}, deleteOriginalAssets: true })]`,
  );
  expect(await finish(startRollup(root))).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("'main.js': no luck"),
  });
  expect(list(path.join(root, 'dist'))).toEqual(['main.js']);
});

test('watch mode compresses each build', async () => {
  const root = rollupProject("output: { dir: 'dist' }, plugins: [precompress()]");
  let output = '';
  startRollup(root, '--watch').stderr.on('data', (chunk) => (output += chunk));
  await until(() => output.includes('compressed 1'));
  // The watcher may not be listening yet, so go on changing the file until it builds.
  const changing = setInterval(() => write(root, { 'src/main.js': `${SOURCE} console.log('changed');` }), 1000);
  await until(() => decodeFile(root, 'dist/main.js.br').includes('changed')).finally(() => clearInterval(changing));
  expect(output).not.toMatch(/error/i);
});

test('under keepNames, a release in another coding also replaces the output of a page that the build did not write', async () => {
  const settings = (coding) =>
    `output: { dir: 'public' }, plugins: [precompress({ encodings: ['${coding}'], outDir: 'upload', keepNames: true })]`;
  const root = rollupProject(settings('gzip'), { 'public/index.html': SOURCE });
  await succeeds(startRollup(root));
  write(root, configFor('rollup', `input: 'src/main.js', ${settings('br')}`));
  await succeeds(startRollup(root));
  expect(`${DECODERS.br(read(root, 'upload/index.html'))}`).toBe(SOURCE);
});
