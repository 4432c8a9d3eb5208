const path = require('node:path');
const HtmlPlugin = require('html-webpack-plugin');
const CssPlugin = require('mini-css-extract-plugin');
const CompressionPlugin = require('serve-precompressed/webpack');
const { openPage } = require('../support/browser');
const { cliIn } = require('../support/builds');
const { list } = require('../support/files');
const { serve } = require('../support/http');
const { APP, configFor, project, startVite, succeeds } = require('../support/projects');
const { build } = require('../support/webpack');

async function withWebpack() {
  const plugins = [
    new HtmlPlugin({ template: 'template.html' }),
    new CssPlugin(),
    new CompressionPlugin({ algorithm: 'brotliCompress', deleteOriginalAssets: true }),
  ];
  const rules = [{ test: /\.css$/, use: [CssPlugin.loader, 'css-loader'] }];
  const { root, names } = await build(project(APP), plugins, { module: { rules } });
  expect(names.filter((name) => !name.endsWith('.br'))).toEqual([]);
  return root;
}

async function withVite() {
  const root = project({ ...APP, ...configFor('vite', "plugins: [precompress({ encodings: ['br', 'zstd'] })]") });
  await succeeds(startVite(root, 'build'));
  return path.join(root, 'dist');
}

test.each([
  ['webpack, with originals deleted,', 'br', withWebpack],
  ['Vite', 'br', withVite],
  ['Vite', 'zstd', withVite],
])('an app built with %s runs from %s', async (_, coding, buildApp) => {
  const { port } = await serve(await buildApp(), { enableZstd: coding === 'zstd', orderPreference: [coding] });
  const { page, codings, errors } = await openPage();
  await page.goto(`http://127.0.0.1:${port}/`);
  await page.waitForFunction(() => document.title === 'ready');
  expect(await page.evaluate(() => getComputedStyle(document.body).color)).toBe('rgb(255, 0, 0)');
  delete codings['/favicon.ico'];
  expect([Object.values(codings), errors]).toEqual([Array(4).fill(coding), []]);
});

test('an app runs after a command whose patterns are written from the working directory', async () => {
  const root = project(APP);
  await succeeds(startVite(root, 'build', '--outDir', 'build/client'));
  const patterns = ['--include', 'build/**/*.{js,css,html}', '--exclude', 'build/**/*.html'];
  const { code, stderr } = await cliIn(root, 'compress', 'build/client', ...patterns, '--delete-originals');
  const site = path.join(root, 'build/client');
  const originals = list(site).filter((name) => !/\.(?:br|gz)$/.test(name));
  expect([code, stderr, originals]).toEqual([0, '', ['index.html', 'robots.txt']]);

  const { port } = await serve(site);
  const { page, codings, errors } = await openPage();
  await page.goto(`http://127.0.0.1:${port}/`);
  await page.waitForFunction(() => document.title === 'ready');
  const assets = Object.keys(codings).filter((url) => url.startsWith('/assets/'));
  expect([assets.map((url) => codings[url]), errors]).toEqual([Array(3).fill('br'), []]);
});
