const expressStaticGzip = require('../../..');
const { folder, text, withSiblings, write } = require('../../support/files');
const { BROWSER, serve } = require('../../support/http');

const PAGE = text('not found');
const HTML = { ...BROWSER, accept: 'text/html' };
const fallback = { file: '404.html', status: 404 };

test.each([
  {},
  { cache: false },
  { maxAge: '1y', immutablePaths: /./ },
  { setHeaders: (res) => res.setHeader('Cache-Control', 'max-age=600') },
])('a 404 page is whole, compressed and never stored, row %#', async (options) => {
  const { get } = await serve(withSiblings('404.html', PAGE), { ...options, fallback });
  const { etag, 'last-modified': date } = (await get('/404.html')).headers;
  for (const conditions of [
    {},
    { 'if-none-match': etag },
    { 'if-modified-since': date },
    { 'if-match': '"no"' },
    { range: 'bytes=0-1' },
    { range: 'bytes=99999-' },
  ]) {
    const headers = { 'cache-control': 'no-store', vary: 'Accept-Encoding, Accept' };
    expect(await get('/none', { ...HTML, ...conditions })).toMatchObject({
      status: 404,
      coding: 'br',
      text: PAGE,
      headers,
    });
  }
  expect((await get('/none', HTML, 'HEAD')).status).toBe(404);
  expect((await get('/none.js')).text).toBe('passed on /none.js');
});

test('of a list, the first page that exists is sent', async () => {
  const after = (app) => app.get('/route', (req, res) => res.end('route'));
  const { get, root, codes } = await serve({}, { fallback: { file: ['a.html', 'b.html'], status: 410 } }, { after });
  expect([await get('/route', HTML), codes()]).toMatchObject([{ status: 200, text: 'route' }, ['MISSING_FALLBACK']]);
  for (const name of ['b.html', 'a.html']) {
    write(root, { [name]: name });
    expect(await get('/none', HTML)).toMatchObject({ status: 410, text: name });
  }
});

test.each([
  [true, '/users', 'Accept'],
  [fallback, '/users', 'Accept'],
  [{ anyAccept: true }, '/users.json', 'Accept'],
  [{ exclude: /^\/users/ }, '/users', undefined],
  [false, '/users', undefined],
])('with fallback %j, a JSON route at %s varies on %s', async (given, url, vary) => {
  const after = (app) => app.get(url, (req, res) => res.json([]));
  const { get } = await serve({ 'index.html': 'page', '404.html': PAGE }, { fallback: given }, { after });
  const { text, headers } = await get(url, { accept: 'application/json' });
  expect([text, headers.vary]).toEqual(['[]', vary]);
});

test.each([
  { status: 304 },
  { status: 206 },
  { status: '404' },
  { status: 600 },
  { file: [] },
  { file: ['a', '../b'] },
])('fallback: %j is a TypeError', (given) => {
  const create = () => expressStaticGzip(folder(), { fallback: given });
  expect(create).toThrow(TypeError);
  expect(create).toThrow(`fallback.${Object.keys(given)[0]}`);
});

test.each([
  ['/orders', 'Accept-Encoding'],
  ['/orders/v1.2', 'Accept-Encoding, Accept'],
])('with anyAccept, the page at %s varies on %s', async (url, vary) => {
  const { get } = await serve(withSiblings('index.html', PAGE), { fallback: { anyAccept: true } });
  expect(await get(url, HTML)).toMatchObject({ text: PAGE, headers: { vary } });
});
