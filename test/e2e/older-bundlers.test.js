const path = require('node:path');
const { bundle, finish, printedUrl, siblingsIn, start, wrongSiblings } = require('../support/builds');
const { folder, list, text, write } = require('../support/files');
const { BROWSER, listen, request } = require('../support/http');
const { INSTALLING_MS, npmInstall, TARBALL } = require('../support/install');
const { configFor } = require('../support/projects');
const { expectTourPassed, EXPRESS, tourApp } = require('../support/touring');

jest.setTimeout(INSTALLING_MS);

const APP = {
  'src/main.js': `window.padding = ${JSON.stringify(bundle('main', 2000))};`,
  'index.html': '<!doctype html><script type="module" src="/src/main.js"></script>',
  ...configFor('vite', 'plugins: [precompress()]'),
  ...configFor('rollup', "input: 'src/main.js', output: { dir: 'dist' }, plugins: [precompress()]"),
};
const VITE = 'node_modules/vite/bin/vite.js';
const ROLLUP = ['node_modules/rollup/dist/bin/rollup', '--config', 'rollup.config.mjs'];

const startNode = (cwd, ...args) => start(process.execPath, args, { cwd, env: { NO_COLOR: '1' } });
const node = (...args) => finish(startNode(...args));

async function expectCompressedBuild(cwd, ...args) {
  const ending = await node(cwd, ...args);
  const dist = path.join(cwd, 'dist');
  expect(ending).toEqual({ ...ending, code: 0 });
  expect([siblingsIn(dist).filter((name) => name.endsWith('.js.br')).length, wrongSiblings(dist)]).toEqual([1, []]);
}

/** Builds with two instances, of which the first deletes, into a folder that holds an upload. */
async function expectSafeDeletion(cwd, ...args) {
  const plugins = `plugins: [precompress({ encodings: ['gzip'], deleteOriginalAssets: true, minRatio: 2 }), precompress({ encodings: ['br'], minRatio: 2 })]`;
  write(cwd, {
    ...configFor('vite', `${plugins}, build: { outDir: 'shared', emptyOutDir: false, manifest: 'manifest.json' }`),
    ...configFor('rollup', `${plugins}, input: 'src/main.js', output: { dir: 'shared', sourcemap: true }`),
    'shared/upload.txt': text('upload'),
  });
  const ending = await node(cwd, ...args);
  expect(ending).toEqual({ ...ending, code: 0 });
  const dist = path.join(cwd, 'shared');
  const scripts = list(dist).flatMap((name) => /\.js(?:\.br|\.gz)?$/.exec(name) ?? []);
  expect([scripts, list(dist).includes('upload.txt')]).toEqual([['.js.br', '.js.gz'], true]);
  return dist;
}

test('an app with Vite 4, Rollup 2 and webpack 4 installs it, passes the tour, and builds or is told why not', async () => {
  const withWebpack = `const CompressionPlugin = require('serve-precompressed/webpack');
    require('webpack')({ entry: './src/main.js', plugins: [new CompressionPlugin()] });`;
  const cwd = npmInstall(tourApp(APP), EXPRESS, 'vite@4.5.14', 'rollup@2.79.2', 'webpack@4.47.0');
  npmInstall(cwd, TARBALL);
  expectTourPassed(cwd, await node(cwd, 'main.js'));
  await expectCompressedBuild(cwd, ...ROLLUP);
  await expectCompressedBuild(cwd, VITE, 'build');
  await expectSafeDeletion(cwd, ...ROLLUP);
  expect((await node(cwd, '-e', withWebpack)).stderr).toContain('the plugin needs webpack 5.1 or later');
});

test('Rollup 3.24 builds', async () => {
  const cwd = npmInstall(folder(APP), 'rollup@3.24.0', TARBALL);
  await expectCompressedBuild(cwd, ...ROLLUP);
  await expectSafeDeletion(cwd, ...ROLLUP);
});

test('Rollup 2.77 is told the version that it needs', async () => {
  const cwd = npmInstall(folder(APP), 'rollup@2.77.3', TARBALL);
  expect((await node(cwd, ...ROLLUP)).stderr).toContain('the plugin needs Rollup 2.78 or later');
});

test.each(['4.5.14', '5.4.21', '6.4.6', '7.3.8'])(
  "under Vite %s, preview serves siblings behind Vite's host check, CORS and proxy",
  async (version) => {
    const api = await listen((req, res) => res.end('from the API'));
    const settings = `plugins: [precompress()], preview: { proxy: { '/api': 'http://127.0.0.1:${api.port}' } }`;
    const files = { ...APP, ...configFor('vite', settings), 'public/a.txt': text('a'), 'public/api/a.txt': text('a') };
    const cwd = npmInstall(folder(files), `vite@${version}`, TARBALL);
    await expectCompressedBuild(cwd, VITE, 'build');
    const { port } = await printedUrl(startNode(cwd, VITE, 'preview', '--host', '127.0.0.1', '--port', '0'));

    expect(await request(port, '/a.txt', { ...BROWSER, origin: 'http://localhost' })).toMatchObject({
      coding: 'br',
      headers: { 'access-control-allow-origin': 'http://localhost' },
    });
    expect((await request(port, '/a.txt', { ...BROWSER, host: 'other.example' })).status).toBe(403);
    expect((await request(port, '/api/a.txt')).text).toBe('from the API');

    const dist = await expectSafeDeletion(cwd, VITE, 'build');
    expect(list(dist)).toEqual(expect.arrayContaining(['a.txt.br', 'manifest.json']));
    expect(list(dist)).not.toContain('a.txt');
  },
);

test('in a script bundled by esbuild, the middleware runs, and compress says to keep the package external', async () => {
  const script = `require('serve-precompressed')('site');
    require('serve-precompressed/compress').compress('site').catch((error) => console.log(error.message));`;
  const cwd = npmInstall(folder({ 'script.js': script, 'site/a.js': text('a') }), 'esbuild@0.25.10', TARBALL);
  const bundleAndRun = async (external) => {
    const options = { entryPoints: ['script.js'], bundle: true, platform: 'node', outfile: 'out.js', external };
    await node(cwd, '-e', `require('esbuild').buildSync(${JSON.stringify(options)})`);
    return [(await node(cwd, 'out.js')).stdout, list(path.join(cwd, 'site')).length];
  };
  expect(await bundleAndRun([])).toEqual([expect.stringContaining('Keep the package external'), 1]);
  expect(await bundleAndRun(['serve-precompressed'])).toEqual(['', 3]);
});
