// A setHeaders that was written for express-static-gzip, which is the control.
const express = require('express');
const peer = require('express-static-gzip');
const { folder, text, withSiblings } = require('../../support/files');
const { BROWSER, listen, serve } = require('../../support/http');

const FILES = { ...withSiblings('index.html', text('page')), ...withSiblings('a.js', text('script')) };
const noStore = (res, isPage) => isPage && res.setHeader('Cache-Control', 'no-store');
const byName = (res, path) => noStore(res, path.endsWith('index.html'));
const NESTED = { index: false, serveStatic: { index: 'index.html' } };

test.each([
  ['index: false and a nested index', '/', { index: false, serveStatic: { index: 'index.html', setHeaders: byName } }],
  ['an index list', '/', { index: false, serveStatic: { index: ['none.html', 'index.html'] }, setHeaders: byName }],
  ['extensions', '/index', { extensions: ['html'], setHeaders: byName }],
  [
    'extensions and a hook that gives other files a lifetime',
    '/index',
    {
      extensions: ['html'],
      setHeaders: (res, path) => res.setHeader('Cache-Control', path.endsWith('.html') ? 'no-store' : 'max-age=86400'),
    },
  ],
  [
    'extensions and a hook that also sets a header on every file',
    '/index',
    { extensions: ['html'], setHeaders: (res, path) => noStore(res.setHeader('X-All', '1'), /\.html$/.test(path)) },
  ],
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

describe('a hook whose source shows nothing of what it tests', () => {
  const SITE = { ...FILES, ...withSiblings('sw.js', text('worker')) };
  const AS_WORKER = { ...BROWSER, 'service-worker': 'script' };
  const noCacheFor = (pattern) => (res, path) => pattern.test(path) && res.setHeader('Cache-Control', 'no-cache');
  const alsoNoSniff = (pattern) => (res, path) => {
    res.setHeader('X-Content-Type-Options', 'nosniff');
    if (pattern.test(path)) res.setHeader('Cache-Control', 'no-cache');
  };

  test.each([
    ['a page', '/', BROWSER, { maxAge: '7d', setHeaders: noCacheFor(/\.html(\.gz)?$/) }],
    ['a page that gets another header', '/', BROWSER, { maxAge: '7d', setHeaders: alsoNoSniff(/\.html(\.gz)?$/) }],
    ['a service worker', '/sw.js', AS_WORKER, { maxAge: '1y', setHeaders: noCacheFor(/sw\.js(\.gz)?$/) }],
  ])('gives one warning for %s that now takes its lifetime from maxAge', async (_, url, headers, options) => {
    const root = folder(SITE);
    const control = await listen(express().use(peer(root, { enableBrotli: true, ...options })));
    expect((await control.get(url, headers)).headers['cache-control']).toBe('no-cache');

    const { get, codes, warnings } = await serve(root, options);
    await get('/a.js');
    await get(url, { ...headers, 'accept-encoding': 'gzip' });
    expect(codes()).toEqual([]);
    await Promise.all([get(url, headers), get(url, headers)]);
    expect(codes()).toEqual(['SIBLING_PATH_IN_HOOK']);
    expect(warnings[0].message).toMatch(/\.br'\. If it tests .* originalPath/);
  });

  test.each([
    ['matches the sibling', { maxAge: '7d', setHeaders: noCacheFor(/(\.html|sw\.js)(\.gz|\.br)?$/) }],
    ['misses, where nothing is cached', { setHeaders: noCacheFor(/\.woff2$/) }],
    ['misses, under immutablePaths', { maxAge: '1d', immutablePaths: /./, setHeaders: noCacheFor(/\.woff2$/) }],
  ])('gives none if it %s', async (_, options) => {
    const { get, codes } = await serve(SITE, options);
    expect([await get('/'), await get('/sw.js', AS_WORKER), codes()]).toMatchObject([
      { coding: 'br' },
      { coding: 'br' },
      [],
    ]);
  });
});

describe.each([{}, { maxAge: '1h' }])('with extensions and %j, there is no warning for a hook that', (options) => {
  test.each([
    ['sets one header on every file', (res, path) => res.setHeader('X-Path', path.length), 'x-path'],
    [
      'takes any last extension',
      (res, path) => /\.html(\.\w+)?$/.test(path) && res.setHeader('Cache-Control', 'max-age=60'),
      'cache-control',
    ],
    ['finds .html anywhere in the path', (res, path) => noStore(res, path.includes('.html')), 'cache-control'],
  ])('%s', async (_, setHeaders, header) => {
    const { get, codes } = await serve(FILES, { ...options, extensions: ['html'], setHeaders });
    const { coding, headers } = await get('/index');
    expect([coding, headers[header], codes()]).toEqual([
      'br',
      expect.stringMatching(/^(\d+|no-store|max-age=60)$/),
      [],
    ]);
  });
});

test.each([
  [
    'gives it the lifetime of other scripts',
    (res, path) => res.setHeader('Cache-Control', path.endsWith('sw.js') ? 'no-cache' : 'max-age=31536000'),
    ['SIBLING_PATH_IN_HOOK'],
  ],
  [
    'widens its scope, as gzip only',
    (res, path) => path.endsWith('sw.js.gz') && res.setHeader('Service-Worker-Allowed', '/'),
    ['SIBLING_PATH_IN_HOOK'],
  ],
  ['tests only pages, and leaves it revalidated', (res, path) => noStore(res, /\.html(\.gz)?$/.test(path)), []],
])('for a service worker, a hook that %s', async (_, setHeaders, expected) => {
  const { get, codes } = await serve(withSiblings('sw.js', text('worker')), { setHeaders });
  expect([(await get('/sw.js', { ...BROWSER, 'service-worker': 'script' })).coding, codes()]).toEqual(['br', expected]);
});
