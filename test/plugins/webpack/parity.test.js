const zlib = require('node:zlib');
const zopfli = require('@gfx/zopfli');
const RealPlugin = require('compression-webpack-plugin');
const CompressionPlugin = require('serve-precompressed/webpack');
const { bundle } = require('../../support/builds');
const { folder, noise, text } = require('../../support/files');
const { adding, build } = require('../../support/webpack');

const SOURCES = {
  'src/main.js': `import(/* webpackChunkName: "lazy" */ './lazy.js'); console.log(${JSON.stringify(text('main'))});`,
  'src/lazy.js': `console.log(${JSON.stringify(bundle('lazy', 2000))});`,
};
const SETTINGS = {
  devtool: 'source-map',
  output: { filename: '[name].js?v=[contenthash]#top', chunkFilename: 'chunks/[name].[contenthash].js' },
};
const OTHER_PLUGINS = [
  adding('ADDITIONAL', { 'empty.txt': '', 'noise.bin': noise(3000), 'tiny.txt': 'x', '.hidden': text('hidden') }),
  adding('REPORT', { 'late.txt': text('late'), 'old-style.txt': { source: () => text('é'), size: () => 1 } }),
];
const BROTLI = { algorithm: 'brotliCompress' };
const byCallback = (input, options, done) => zlib.deflate(input, options, done);

test.each([
  ['no options', undefined],
  ['test as a RegExp', { test: /\.js(\?.*)?$/i }],
  ['test as a string', { test: 'chunks/' }],
  ['include and exclude as lists', { include: ['main', /lazy|late/], exclude: [/\.map/, 'late'] }],
  ['brotli', BROTLI],
  ['brotli with params', { ...BROTLI, compressionOptions: { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 3 } } }],
  ['deflate', { algorithm: 'deflate' }],
  ['deflateRaw', { algorithm: 'deflateRaw', filename: '[file].raw' }],
  ['a gzip level', { compressionOptions: { level: 1, memLevel: 2 } }],
  ['zopfli', { algorithm: zopfli.gzip, compressionOptions: { numiterations: 1 }, test: /lazy/ }],
  [
    'a function that gives a string',
    { algorithm: (input, options, done) => done(null, 'short'), filename: '[file].s?x' },
  ],
  ['two functions', { algorithm: byCallback, filename: ({ filename }) => `z/${filename}` }],
  [
    'a filename method',
    {
      algorithm: byCallback,
      filename(data) {
        return `${data.filename}.zz`.replace('?', '_').replace('#', '_');
      },
    },
  ],
  ['threshold', { threshold: text('late').length }],
  ['minRatio 0.3', { minRatio: 0.3 }],
  ['minRatio 1', { minRatio: 1 }],
  ['minRatio Infinity', { minRatio: Infinity }],
  ['minRatio MAX_SAFE_INTEGER', { minRatio: Number.MAX_SAFE_INTEGER }],
  ['every placeholder', { filename: '[path]gz/[name].x[ext].gz[query][fragment]' }],
  [
    'a filename function that gives a template',
    { filename: ({ filename }) => (filename.includes('lazy') ? 'l/[base].gz' : '[file].gz') },
  ],
  ['deleting', { deleteOriginalAssets: true }],
  ['deleting scripts', { deleteOriginalAssets: true, exclude: /\.map/ }],
  ['keep-source-map', { deleteOriginalAssets: 'keep-source-map', exclude: /\.map/ }],
  ['deleting by a function', { deleteOriginalAssets: (name) => name.endsWith('.txt') }],
  ['in place', { deleteOriginalAssets: true, filename: '[path][base]', test: /\.(js|txt)$/ }],
  ['two instances', [{}, BROTLI]],
  [
    'two instances that would write one name',
    [{ test: /txt$/, compressionOptions: { level: 1 }, deleteOriginalAssets: true }, {}],
  ],
  ['a fixed name after [path]', { test: /lazy.*js$/, filename: '[path]bundle[ext].gz' }],
  ['two instances of one algorithm', [{ test: /main/ }, { filename: '[file].gzip' }]],
  [
    'two instances for different assets',
    [
      { test: /txt/, deleteOriginalAssets: true },
      { ...BROTLI, test: /main/ },
    ],
  ],
  ...(zlib.zstdCompress ? [['zstd', { algorithm: 'zstdCompress', filename: '[file].zst' }]] : []),
])('%s: the names, bytes, info and stats of compression-webpack-plugin', async (_, options) => {
  const context = folder(SOURCES);
  const results = [];
  for (const Plugin of [RealPlugin, CompressionPlugin]) {
    const plugins = [...OTHER_PLUGINS, ...[options].flat().map((each) => new Plugin(each))];
    const { files, info, errors, stats } = await build(context, plugins, SETTINGS);
    const printed = stats.toString({ all: false, assets: true, relatedAssets: true, assetsSort: 'name' });
    results.push({ files, info, errors, printed });
  }
  expect(results[0].printed).toContain('[compressed]');
  expect(results[1]).toEqual(results[0]);
});
