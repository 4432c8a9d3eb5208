// A setHeaders that was written for express-static-gzip, which is the control.
const express = require('express');
const peer = require('express-static-gzip');
const { folder, text, withSiblings } = require('../../support/files');
const { listen, serve } = require('../../support/http');

const FILES = { ...withSiblings('index.html', text('page')), ...withSiblings('a.js', text('script')) };
const noStore = (res, isPage) => isPage && res.setHeader('Cache-Control', 'no-store');
const byName = (res, path) => noStore(res, path.endsWith('index.html'));
const NESTED = { index: false, serveStatic: { index: 'index.html' } };

test.each([
  ['index: false and a nested index', '/', { index: false, serveStatic: { index: 'index.html', setHeaders: byName } }],
  ['an index list', '/', { index: false, serveStatic: { index: ['none.html', 'index.html'] }, setHeaders: byName }],
  ['extensions', '/index', { extensions: ['html'], setHeaders: byName }],
  ['a test that knows only gzip', '/', { setHeaders: (res, path) => noStore(res, /\.html(\.gz)?$/.test(path)) }],
])('with %s, a page that loses its header gives one warning', async (_, url, options) => {
  const root = folder(FILES);
  const control = await listen(express().use(peer(root, { enableBrotli: true, ...copyOf(options) })));
  expect((await control.get(url)).headers['cache-control']).toBe('no-store');

  const { get, codes, warnings } = await serve(root, options);
  await get('/a.js');
  expect([(await get(url, {})).headers['cache-control'], codes()]).toEqual(['no-store', []]);
  await Promise.all([get(url), get(url)]);
  expect(codes()).toEqual(['SIBLING_PATH_IN_HOOK']);
  expect(warnings[0].message).toMatch(/index\.html\.br.* originalPath/);
});

/** The control writes to its options. */
function copyOf(options) {
  return { ...options, serveStatic: { ...options.serveStatic } };
}

test.each([
  ['goes by originalPath', (res, path, stat, { originalPath }) => byName(res, originalPath)],
  ['knows the siblings', (res, path) => noStore(res, /\.html(\.br|\.gz)?$/.test(path))],
  ['ignores the path', (res) => noStore(res, true)],
])('a hook that %s keeps its header, with no warning', async (_, setHeaders) => {
  const { get, codes } = await serve(FILES, { ...NESTED, setHeaders });
  expect([await get('/'), codes()]).toMatchObject([{ coding: 'br', headers: { 'cache-control': 'no-store' } }, []]);
});
