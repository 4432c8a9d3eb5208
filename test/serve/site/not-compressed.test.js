const fs = require('node:fs');
const { cli } = require('../../support/builds');
const { folder, noise, siblings, text, withSiblings } = require('../../support/files');
const { BROWSER, serve } = require('../../support/http');

const KIB = 1024;
const script = (size) => text('script', 1000).slice(0, size);
const BUILD = { 'index.html': text('page'), 'assets/a.js': script(10 * KIB + 1), 'assets/b.css': script(15 * KIB) };

test.each(['vite', 'static'])(
  'with %s, a build with no sibling gives one warning, whose command helps',
  async (preset) => {
    const { get, root, warnings, middleware } = await serve(BUILD, { preset });
    await get('/');
    await get('/assets/a.js', BROWSER, 'HEAD');
    expect(warnings).toEqual([]);
    expect(await get('/assets/a.js')).toMatchObject({ status: 200, coding: 'identity' });
    expect(warnings).toMatchObject([{ code: 'SERVE_PRECOMPRESSED_NOT_COMPRESSED', path: root }]);
    await middleware.refresh();
    await get('/assets/b.css');
    expect(warnings).toHaveLength(1);

    const [, command, input] = /run: npx serve-precompressed (\w+) '(.*?)'/.exec(warnings[0].message);
    await cli(command, input);
    await middleware.refresh();
    expect((await get('/assets/a.js')).coding).toBe('br');
  },
);

test("MkDocs's own sitemap.xml.gz does not count as a sibling", async () => {
  const { get, codes } = await serve({ ...BUILD, ...withSiblings('sitemap.xml', 'map', ['gz']) }, { preset: 'static' });
  await get('/assets/a.js');
  expect(codes()).toEqual(['NOT_COMPRESSED']);
});

test('a second build that deleted the siblings gives it after refresh()', async () => {
  const { get, root, codes, middleware } = await serve(
    { ...BUILD, ...siblings('assets/a.js', BUILD['assets/a.js'], ['br']) },
    { preset: 'vite' },
  );
  await get('/assets/b.css');
  expect(codes()).toEqual([]);
  fs.rmSync(`${root}/assets/a.js.br`);
  await middleware.refresh();
  await get('/assets/b.css');
  expect(codes()).toEqual(['NOT_COMPRESSED']);
});

test.each([
  ['no preset', 'assets/a.js', {}, { preset: undefined }],
  ['live', 'assets/a.js', {}, { live: true }],
  ['one sibling anywhere', 'assets/a.js', siblings('deep/er/lone.js', 'a', ['gz'])],
  ['a file of 10 KiB', 'c.js', { 'c.js': script(10 * KIB) }],
  ['an image', 'a.png', { 'a.png': noise(20 * KIB) }],
  ['a file of an unknown type', 'a.bin', { 'a.bin': noise(20 * KIB) }],
  ['a source map, which the command skips', 'a.js.map', { 'a.js.map': script(20 * KIB) }],
  ['a file in a dot folder, which it skips too', '.well-known/a.json', { '.well-known/a.json': script(20 * KIB) }],
])('there is none for %s', async (_, name, files, options = {}) => {
  const { get, warnings } = await serve({ ...BUILD, ...files }, { preset: 'vite', ...options });
  expect([(await get(`/${name}`)).status, warnings]).toEqual([200, []]);
});

test('there is none for a file of a previous release, in a root that has a loop of links', async () => {
  const root = folder({ 'index.html': 'page' });
  fs.symlinkSync('.', `${root}/loop`);
  const previous = folder({ 'assets/a-BEwfV51V.js': script(20 * KIB) });
  const { get, warnings } = await serve(root, { preset: 'vite', previous });
  expect([(await get('/assets/a-BEwfV51V.js')).status, warnings]).toEqual([200, []]);
});
