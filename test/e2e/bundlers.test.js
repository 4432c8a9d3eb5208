const path = require('node:path');
const HtmlPlugin = require('html-webpack-plugin');
const CssPlugin = require('mini-css-extract-plugin');
const CompressionPlugin = require('serve-precompressed/webpack');
const { openPage } = require('../support/browser');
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
