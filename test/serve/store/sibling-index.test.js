const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const express = require('express');
const expressStaticGzip = require('../../..');
const { failCall, folder, siblings, spyOn, swapLink, text, withSiblings, write } = require('../../support/files');
const { listen, serve } = require('../../support/http');

const SCRIPT = text('script');

test.each([
  ['relative', (root) => path.relative('.', root)],
  ['ended by a slash', (root) => `${root}/`],
  ['a URL', (root) => pathToFileURL(root)],
  ['a URL as a string', (root) => pathToFileURL(root).href],
])('a root under a dot folder may be %s', async (_, spell) => {
  const root = `${folder(withSiblings('.output/my site/a.js', SCRIPT))}/.output/my site`;
  const { get } = await listen(express().use(expressStaticGzip(spell(root))));
  expect(await get('/a.js')).toMatchObject({ coding: 'gzip', text: SCRIPT });
});

test.each([
  ['with its original', () => withSiblings('sw.js', SCRIPT, ['gz'])],
  ['as a lone sibling', () => siblings('sw.js', SCRIPT, ['gz'])],
])('a root may be one file, %s', async (_, files) => {
  const parent = folder({ ...files(), 'other.js': 'secret' });
  const { get, warnings } = await serve(`${parent}/sw.js`, {}, { mount: '/sw.js' });
  expect(await get('/sw.js')).toMatchObject({
    coding: 'gzip',
    text: SCRIPT,
    headers: { 'content-type': 'text/javascript; charset=UTF-8' },
  });
  expect((await get('/sw.js?v=1', {})).text).toBe(SCRIPT);
  for (const url of ['/sw.js/other.js', '/sw.js/../other.js', '/sw.js/sw.js'])
    expect((await get(url)).status).toBe(404);
  expect(warnings).toEqual([]);
});

test('links are followed, and broken ones stop nothing', async () => {
  const outside = folder(withSiblings('b.js', SCRIPT));
  const root = folder(withSiblings('a.js', SCRIPT));
  const links = {
    dangling: 'nowhere',
    'x.js.br': 'nowhere',
    self: 'self',
    loop: '.',
    one: outside,
    two: outside,
    'c.js.br': 'a.js.br',
  };
  for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, `${root}/${name}`);
  const { get, middleware } = await serve(root);
  for (let round = 0; round < 2; round++) {
    for (const url of ['/a.js', '/loop/loop/a.js', '/one/b.js', '/two/b.js', '/c.js']) {
      expect(await get(url)).toMatchObject({ coding: 'br', text: SCRIPT });
    }
    expect((await get('/x.js')).status).toBe(404);
    await middleware.refresh();
  }
});

test('a folder that cannot be read costs only its own siblings', async () => {
  const { get, middleware } = await serve({ ...withSiblings('locked/a.js', SCRIPT), ...withSiblings('b.js', SCRIPT) });
  failCall('readdir', /locked$/, 'EACCES');
  await middleware.refresh();
  expect([(await get('/locked/a.js')).coding, (await get('/b.js')).coding]).toEqual(['identity', 'br']);
});

test('a named pipe is no file', async () => {
  const root = folder({ 'a.js': SCRIPT });
  execFileSync('mkfifo', [`${root}/pipe`, `${root}/a.js.br`]);
  const { get } = await serve(root);
  expect([(await get('/pipe')).status, (await get('/a.js')).text]).toEqual([404, SCRIPT]);
});

test('a new original is served at once, and its siblings after refresh()', async () => {
  const root = `${folder()}/later`;
  const { get, middleware, codes } = await serve(root);
  expect(codes()).toEqual(['MISSING_ROOT']);
  write(root, withSiblings('a.js', SCRIPT));
  expect(await get('/a.js')).toMatchObject({ coding: 'identity', text: SCRIPT });
  await middleware.refresh();
  expect(await get('/a.js')).toMatchObject({ coding: 'br', text: SCRIPT });
});

test('live reads no folder, and finds new siblings at once', async () => {
  const root = folder({ 'deep/a.js': SCRIPT });
  const spies = [spyOn(fs, 'readdirSync'), spyOn(fs.promises, 'readdir')];
  const { get } = await serve(root, { live: true });
  expect((await get('/deep/a.js')).headers).not.toHaveProperty('vary');
  write(root, siblings('deep/a.js', SCRIPT));
  expect(await get('/deep/a.js')).toMatchObject({ coding: 'br', text: SCRIPT });
  for (const spy of spies) expect(spy).not.toHaveBeenCalled();
});

test('swapping a link to the root shows on the next request', async () => {
  const parent = folder({ ...withSiblings('one/a.js', 'one'), ...withSiblings('two/a.js', 'two') });
  swapLink(`${parent}/current`, 'one');
  const { get } = await serve(`${parent}/current`);
  expect(await get('/a.js')).toMatchObject({ coding: 'br', text: 'one' });
  swapLink(`${parent}/current`, 'two');
  expect(await get('/a.js')).toMatchObject({ coding: 'br', text: 'two' });
});

test('no synchronous file call runs on the way of a request', async () => {
  const files = { ...withSiblings('a.js', SCRIPT), ...siblings('lone.js', SCRIPT) };
  const { get } = await serve(files, { verify: 'always' });
  await get('/none');
  const spies = ['statSync', 'lstatSync', 'fstatSync', 'openSync', 'readSync', 'existsSync', 'readdirSync'].map(
    (call) => spyOn(fs, call),
  );
  await Promise.all([get('/a.js'), get('/a.js', { range: 'bytes=0-1' }), get('/lone.js', {}), get('/none')]);
  for (const spy of spies) expect(spy).not.toHaveBeenCalled();
});

test('a root that is one file is streamed from its sibling', async () => {
  const root = `${folder(withSiblings('sw.js', SCRIPT))}/sw.js`;
  const { get } = await serve(root, { cache: false }, { mount: '/sw.js' });
  expect(await get('/sw.js')).toMatchObject({ coding: 'br', text: SCRIPT });
});
