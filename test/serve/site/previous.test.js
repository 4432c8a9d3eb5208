const fs = require('node:fs');
const { pathToFileURL } = require('node:url');
const expressStaticGzip = require('../../..');
const { folder, siblings, swapLink, text, withSiblings, write } = require('../../support/files');
const { BROWSER, serve } = require('../../support/http');

const HTML = { ...BROWSER, accept: 'text/html' };
const immutablePaths = /^\/assets\//;
const release = (label, ...names) => folder(Object.assign({}, ...names.map((name) => withSiblings(name, text(label)))));

describe.each([{}, { cache: false }])('with %j', (mode) => {
  test('a path comes from the root, or else from the first folder that has it, compressed', async () => {
    const previous = [release('two', 'assets/a.js', 'assets/b.js'), release('one', 'assets/b.js', 'assets/c.js')];
    write(previous[1], siblings('assets/lone.js', text('lone')));
    const { get } = await serve(release('three', 'assets/a.js'), { ...mode, previous, immutablePaths });
    for (const [name, label] of Object.entries({ a: 'three', b: 'two', c: 'one', lone: 'lone' })) {
      const headers = { 'cache-control': 'public, max-age=31536000, immutable', vary: 'Accept-Encoding' };
      expect(await get(`/assets/${name}.js`)).toMatchObject({ status: 200, coding: 'br', text: text(label), headers });
    }
    expect(await get('/assets/c.js', { range: 'bytes=3-5' })).toMatchObject({ status: 206, text: 'one' });
    expect(
      (await get('/assets/c.js', { ...BROWSER, 'if-none-match': (await get('/assets/c.js')).headers.etag })).status,
    ).toBe(304);
  });
});

test('no other path is served from there', async () => {
  const previous = release('old', 'page.html', 'assets/.env', 'assets/docs/index.html', 'assets/b.html');
  const options = { previous: { folders: previous, paths: /^\/assets\/(?!.*html)/ }, extensions: ['html'] };
  const { get } = await serve({}, options);
  for (const url of [
    '/page.html',
    '/page',
    '/assets/../page.html',
    '/assets/.env',
    '/assets/docs',
    '/assets/docs/',
    '/assets/b',
  ]) {
    expect(await get(url)).toMatchObject({ status: 404, text: `passed on ${url}` });
  }
});

test('a path that no folder has is passed on with no-store, and does not get the fallback', async () => {
  const { get } = await serve({ 'index.html': 'page' }, { previous: folder(), immutablePaths, fallback: true });
  const headers = { 'cache-control': 'no-store' };
  expect(await get('/assets/gone.js', HTML)).toMatchObject({ status: 404, text: 'passed on /assets/gone.js', headers });
  expect((await get('/gone.js')).headers).not.toHaveProperty('cache-control');
  expect((await get('/users/1', HTML)).text).toBe('page');
});

test('a folder may appear later and be swapped, with no warning and no refresh', async () => {
  const link = `${folder()}/previous`;
  const { get, warnings } = await serve({}, { previous: pathToFileURL(link), immutablePaths });
  expect((await get('/assets/a.js')).status).toBe(404);
  swapLink(link, release('one', 'assets/a.js', 'assets/b.js'));
  expect(await get('/assets/a.js')).toMatchObject({ coding: 'br', text: text('one') });
  swapLink(link, release('two', 'assets/b.js'));
  expect((await get('/assets/a.js')).status).toBe(404);
  expect(await get('/assets/b.js')).toMatchObject({ coding: 'br', text: text('two') });
  expect(warnings).toEqual([]);
});

test('a stale sibling there is skipped, and no old file is offered as a dictionary', async () => {
  const previous = release('old', 'assets/app-BEwfV51V.js');
  const { get, codes } = await serve({}, { previous, immutablePaths, enableDeltas: true });
  expect((await get('/assets/app-BEwfV51V.js')).headers).not.toHaveProperty('use-as-dictionary');
  fs.writeFileSync(`${previous}/assets/app-BEwfV51V.js`, 'edited');
  expect([(await get('/assets/app-BEwfV51V.js')).text, codes()]).toEqual(['edited', ['STALE_SIBLING']]);
});

test.each([
  [{ previous: 'old' }, /previous.*previous\.paths, immutablePaths or preset/],
  [{ previous: { folders: ['old'] } }, /previous\.paths/],
  [{ previous: { paths: /a/ } }, /previous\.folders cannot be undefined/],
  [{ previous: ['old', 7], immutablePaths }, /previous cannot be 7/],
  [{ previous: '', immutablePaths }, /previous cannot be ''/],
  [{ previous: { folders: 'old', paths: '/assets' } }, /previous\.paths.*RegExp/],
])('%j is a TypeError', (options, message) => {
  expect(() => expressStaticGzip(folder(), options)).toThrow(message);
  expect(() => expressStaticGzip(folder(), options)).toThrow(TypeError);
});
