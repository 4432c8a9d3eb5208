const path = require('node:path');
const { promisify } = require('node:util');
const zlib = require('node:zlib');
const CopyPlugin = require('copy-webpack-plugin');
const HtmlPlugin = require('html-webpack-plugin');
const CssPlugin = require('mini-css-extract-plugin');
const { verify } = require('serve-precompressed/compress');
const CompressionPlugin = require('serve-precompressed/webpack');
const webpack = require('webpack');
const { bundle, siblingsIn, wrongSiblings } = require('../../support/builds');
const { afterTest } = require('../../support/cleanup');
const { decodeFile, folder, list, read, spyOn, text, until, write } = require('../../support/files');
const { APP, project, runModule } = require('../../support/projects');
const { adding, build, configure } = require('../../support/webpack');

const BROTLI = { algorithm: 'brotliCompress' };
const DELETE = { deleteOriginalAssets: true };
const script = (seed) => `console.log(${JSON.stringify(bundle(seed, 4000))});`;
const SCRIPTS = { 'src/main.js': `import('./lazy.js'); ${script('main')}`, 'src/lazy.js': script('lazy') };
const NAMED = { output: { chunkFilename: 'js/lazy.js' } };

const buildScripts = (instances, settings) =>
  build(
    folder(SCRIPTS),
    instances.map((options) => new CompressionPlugin(options)),
    { ...NAMED, ...settings },
  );

describe('a whole app', () => {
  const buildApp = (...instances) =>
    build(
      project(APP),
      [
        ...instances.map((options) => new CompressionPlugin(options)),
        new HtmlPlugin({ template: 'template.html' }),
        new CssPlugin(),
        new CopyPlugin({ patterns: ['public'] }),
      ],
      { ...NAMED, module: { rules: [{ test: /\.css$/, use: [CssPlugin.loader, 'css-loader'] }] } },
    );
  const NAMES = ['index.html', 'js/lazy.js', 'main.css', 'main.js', 'robots.txt'];

  test('copied files, generated HTML, extracted CSS and split chunks all have siblings', async () => {
    const { root, names, errors } = await buildApp({}, BROTLI);
    expect(names).toEqual(NAMES.flatMap((name) => [name, `${name}.br`, `${name}.gz`]));
    expect([errors, wrongSiblings(root)]).toEqual([[], []]);
  });

  test('with originals deleted, the page still links plain names', async () => {
    const { root, names } = await buildApp(DELETE);
    expect(names).toEqual(NAMES.map((name) => `${name}.gz`));
    expect(`${decodeFile(root, 'index.html.gz')}`).toMatch(/src="?main\.js"?[ >].*href="?main\.css"?[ >]/s);
  });
});

test("a hash in the query stays out of the sibling's name", async () => {
  const { names } = await buildScripts([{ test: 'main' }], {
    output: { ...NAMED.output, filename: '[name].js?[contenthash]' },
  });
  expect(names).toEqual(['js/lazy.js', 'main.js', 'main.js.gz']);
});

test("'[path][base]' with originals deleted leaves one compressed file under each name", async () => {
  const { root, names } = await buildScripts([{ ...DELETE, filename: '[path][base]' }]);
  expect(names).toEqual(['js/lazy.js', 'main.js']);
  for (const name of names) expect(`${zlib.gunzipSync(read(root, name))}`).toContain('console.log');
});

describe('where it differs from compression-webpack-plugin', () => {
  test('zstd is named .zst, and works on every Node version', async () => {
    const { root } = await buildScripts([{ algorithm: 'zstdCompress' }]);
    expect([siblingsIn(root), wrongSiblings(root)]).toEqual([['js/lazy.js.zst', 'main.js.zst'], []]);
  });

  test.each([
    ['brotliCompress', 11],
    ['zstdCompress', 19],
  ])('level counts for %s', async (algorithm, best) => {
    const sizeAt = async (level) => {
      const { root } = await buildScripts([{ algorithm, compressionOptions: { level }, filename: '[file].x' }]);
      return read(root, 'main.js.x').length;
    };
    expect(await sizeAt(best)).toBeLessThan(await sizeAt(1));
  });

  test.each([{ level: 22 }, { params: { 100: 22 } }, { params: { 160: 1 } }])(
    'zstd with %j keeps to the window that browsers allow',
    async (compressionOptions) => {
      const large = adding('ADDITIONAL', { 'large.bin': Buffer.alloc(9 * 2 ** 20, 'abc') });
      const plugin = new CompressionPlugin({ algorithm: 'zstdCompress', compressionOptions });
      const { root, names } = await build(folder(SCRIPTS), [large, plugin]);
      expect([names.includes('large.bin.zst'), (await verify(root)).problems]).toEqual([true, []]);
    },
  );

  test('a window that browsers refuse is an error', () => {
    const compressionOptions = { params: { 101: 27 } };
    expect(() => new CompressionPlugin({ algorithm: 'zstdCompress', compressionOptions })).toThrow(/large window/);
  });

  test('the old template means the whole path', async () => {
    const { root } = await buildScripts([{ filename: '[path].gz[query]' }]);
    expect(siblingsIn(root)).toEqual(['js/lazy.js.gz', 'main.js.gz']);
  });

  test.each([[[DELETE, BROTLI]], [[BROTLI, DELETE]], [[DELETE, { ...BROTLI, ...DELETE }]]])(
    'instances %j keep the output of each',
    async (instances) => {
      const { names, errors } = await buildScripts(instances);
      expect([names, errors]).toEqual([['js/lazy.js.br', 'js/lazy.js.gz', 'main.js.br', 'main.js.gz'], []]);
    },
  );

  test("a source map's sibling outlives the map, and an original stays while one instance has no output", async () => {
    const withMaps = await buildScripts(
      [
        { ...DELETE, test: /main\.js$/ },
        { ...BROTLI, test: /main/ },
      ],
      { devtool: 'source-map' },
    );
    expect(withMaps.names.filter((name) => name.startsWith('main'))).toEqual([
      'main.js.br',
      'main.js.gz',
      'main.js.map.br',
    ]);
    const { names } = await buildScripts([{ minRatio: 0.01 }, { ...BROTLI, ...DELETE }]);
    expect(names).toEqual(['js/lazy.js', 'js/lazy.js.br', 'main.js', 'main.js.br']);
  });

  test('the licence file stays', async () => {
    const context = folder({ 'src/main.js': `/*! @license MIT */ ${script('main')}` });
    const { names } = await build(context, [new CompressionPlugin({ ...DELETE, test: /\.js$/ })], {
      optimization: { minimize: true },
    });
    expect(names).toEqual(['main.js.LICENSE.txt', 'main.js.gz']);
  });

  test.each([/\.js$/g, /.*\.js$/y])('%s matches every file', async (test) => {
    expect(siblingsIn((await buildScripts([{ test }])).root)).toEqual(['js/lazy.js.gz', 'main.js.gz']);
  });
});

describe('bad input', () => {
  test.each([
    [{ asset: '[path].gz' }, /asset .* removed\. Use filename/],
    [{ regExp: /x/ }, /regExp .* removed\. Use test/],
    [{ cache: true }, /cache .* webpack's own/],
    [{ treshold: 1 }, /treshold .* no such option\. Use one of: .*threshold/],
    [{ algorithm: 'brotli' }, /algorithm cannot be 'brotli'\. Use .*'brotliCompress'/],
    [{ algorithm: 'constructor' }, /algorithm cannot be 'constructor'/],
    [{ compressionOptions: { level: 11 } }, /level cannot be 11/],
    [{ test: [5] }, /test cannot be \[ 5 \]/],
    [{ filename: '' }, /filename cannot be ''/],
    [{ deleteOriginalAssets: 'all' }, /deleteOriginalAssets/],
  ])('%O fails at creation', (options, message) => {
    expect(() => new CompressionPlugin(options)).toThrow(message);
  });

  test.each([
    ['throws', () => JSON.parse('{')],
    ['reports an error', (done) => done(new Error('no luck'))],
    ['gives nothing', (done) => done(null)],
  ])('an algorithm that %s fails the build, names the asset and deletes nothing', async (_, fail) => {
    const algorithm = (input, options, done) =>
      input.includes('__webpack_require__.e') ? fail(done) : zlib.gzip(input, done);
    const { errors, info } = await buildScripts([
      { ...DELETE, algorithm },
      { ...BROTLI, ...DELETE },
    ]);
    expect(errors).toEqual([expect.stringContaining("'main.js' could not be compressed")]);
    expect(Object.keys(info)).toEqual(expect.arrayContaining(['main.js', 'js/lazy.js']));
  });
});

describe('rebuilds', () => {
  test('the persistent cache spares all but what changed, and follows the options', async () => {
    const context = folder(SCRIPTS);
    const cache = { type: 'filesystem', cacheDirectory: folder() };
    const gzip = spyOn(zlib, 'gzip');
    const compressions = async (options, late = text('late')) => {
      gzip.mockClear();
      const plugins = [new CompressionPlugin(options), adding('ADDITIONAL', { 'late.txt': late, 'tiny.txt': 'x' })];
      const { root } = await build(context, plugins, { cache });
      expect(wrongSiblings(root)).toEqual([]);
      return [gzip.mock.calls.length, siblingsIn(root).length];
    };
    expect(await compressions()).toEqual([4, 3]);
    expect(await compressions()).toEqual([0, 3]);
    expect(await compressions({}, text('later'))).toEqual([1, 3]);
    expect(await compressions({ threshold: 4000 }, text('later'))).toEqual([0, 2]);
    expect(await compressions({ compressionOptions: { level: 1 } })).toEqual([4, 3]);
  });

  test('watch mode keeps the siblings current', async () => {
    const context = folder(SCRIPTS);
    const config = configure(context, [new CompressionPlugin(), new CompressionPlugin(BROTLI)], {
      ...NAMED,
      cache: true,
    });
    const root = config.output.path;
    const seen = [];
    const watching = webpack(config).watch({}, () => {
      seen.push({ wrong: wrongSiblings(root), names: list(root), lazy: `${decodeFile(root, 'js/lazy.js.br')}` });
    });
    afterTest(promisify(watching.close.bind(watching)));
    await until(() => seen.length > 0);
    write(context, { 'src/lazy.js': `${script('lazy')} console.log('changed');` });
    await until(() => seen.at(-1).lazy.includes('changed'));
    for (const result of seen) expect(result).toMatchObject({ wrong: [], names: seen[0].names });
  });
});

test('it runs under Rspack', async () => {
  const root = project(SCRIPTS);
  const { stdout, stderr } = await runModule(
    root,
    `import { rspack } from '@rspack/core';
    import CompressionPlugin from 'serve-precompressed/webpack';
    const plugins = [new CompressionPlugin({ deleteOriginalAssets: true }), new CompressionPlugin({ algorithm: 'brotliCompress' })];
    rspack({ mode: 'production', entry: './src/main.js', output: { chunkFilename: 'lazy.js' }, plugins }, (error, stats) =>
      console.log(error ?? stats.toString({ colors: false, assets: true })));`,
  );
  expect([stderr, stdout]).toEqual(['', expect.stringContaining('compiled successfully')]);
  const dist = path.join(root, 'dist');
  expect(list(dist)).toEqual(['lazy.js.br', 'lazy.js.gz', 'main.js.br', 'main.js.gz']);
  expect(decodeFile(dist, 'main.js.br')).toEqual(decodeFile(dist, 'main.js.gz'));
});

test.each([
  ['keep-source-map', ['main.js.LICENSE.txt', 'main.js.gz', 'main.js.map']],
  [true, ['main.js.LICENSE.txt', 'main.js.gz']],
])('under Rspack, deleteOriginalAssets: %s leaves %j', async (deleteOriginalAssets, expected) => {
  const root = project({ 'src/main.js': `/*! A licence */ ${script('main')}` });
  const { stdout } = await runModule(
    root,
    `import { rspack } from '@rspack/core';
    import CompressionPlugin from 'serve-precompressed/webpack';
    const plugins = [new CompressionPlugin({ test: /js$/, deleteOriginalAssets: ${JSON.stringify(deleteOriginalAssets)} })];
    const optimization = { minimizer: [new rspack.SwcJsMinimizerRspackPlugin({ extractComments: true })] };
    rspack({ mode: 'production', entry: './src/main.js', devtool: 'source-map', optimization, plugins }, (error, stats) =>
      console.log(error ?? stats.toString({ colors: false })));`,
  );
  expect([stdout, list(path.join(root, 'dist'))]).toEqual([expect.stringContaining('compiled successfully'), expected]);
});
