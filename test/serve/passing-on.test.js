const fs = require('node:fs');
const { folder, gzip, siblings, text, withSiblings } = require('../support/files');
const { BROWSER, serve } = require('../support/http');

const SCRIPT = text('script');
const PAGE = text('page');
const HTML = { ...BROWSER, accept: 'text/html,application/xhtml+xml,*/*;q=0.8' };
const FILE_HEADERS = [
  'content-encoding',
  'content-type',
  'etag',
  'last-modified',
  'cache-control',
  'accept-ranges',
  'vary',
];
const fileHeadersOf = ({ headers }) => FILE_HEADERS.filter((name) => name in headers);

describe.each([{}, { cache: false }])('with %j', (mode) => {
  test('a later route sees its own URL', async () => {
    const after = (app) => app.get('/api/items/', (req, res) => res.end(req.url));
    const { get } = await serve(withSiblings('index.html', PAGE), mode, { after });
    expect((await get('/api/items/?page=2')).text).toBe('/api/items/?page=2');
  });

  test("a POST route under a file's name sends its own body", async () => {
    const after = (app) => app.post('/a.js', (req, res) => res.end('posted'));
    const { get } = await serve(withSiblings('a.js', SCRIPT), mode, { after });
    const response = await get('/a.js', BROWSER, 'POST');
    expect([response.text, fileHeadersOf(response)]).toEqual(['posted', []]);
  });

  test.each([
    [{ 'if-match': '"no"' }, 412, undefined],
    [{ range: 'bytes=999999-' }, 416, `bytes */${SCRIPT.length}`],
  ])("the app's error page for %j has none of the file's headers", async (headers, status, contentRange) => {
    const before = (app) => app.use((req, res, next) => res.setHeader('X-List', ['a']) && next());
    const setHeaders = (res) => res.setHeader('X-Hook', '1').appendHeader('X-List', 'b');
    const { get } = await serve(withSiblings('a.js', SCRIPT), { ...mode, setHeaders }, { before });
    const response = await get('/a.js', { ...BROWSER, ...headers });
    expect(response).toMatchObject({ status, text: expect.stringContaining('app error'), headers: { 'x-list': 'a' } });
    expect([fileHeadersOf(response), response.headers['x-hook']]).toEqual([[], undefined]);
    expect(response.headers['content-range']).toBe(contentRange);
  });

  test('a logger sees the URL that was asked for', async () => {
    const logged = [];
    const before = (app) => app.use((req, res, next) => res.on('finish', () => logged.push(req.url)) && next());
    const { get } = await serve(withSiblings('index.html', PAGE), mode, { before });
    await get('/?x=1');
    expect(logged).toEqual(['/?x=1']);
  });

  test.each(['setHeaders', 'immutablePaths', 'encodedPaths'])(
    'a %s that throws reaches the error handler',
    async (option) => {
      const thrower = () => {
        throw new Error('mine');
      };
      const files = { ...withSiblings('a.js', SCRIPT), 'empty.gz': '' };
      const { get } = await serve(files, { ...mode, [option]: thrower });
      for (const [path, headers, method] of [
        ['/a.js.gz', BROWSER, 'GET'],
        ['/a.js.gz', { 'if-none-match': '*' }, 'GET'],
        ['/a.js.gz', { range: 'bytes=999999-' }, 'GET'],
        ['/a.js.gz', BROWSER, 'HEAD'],
        ['/empty.gz', BROWSER, 'GET'],
      ]) {
        const response = await get(path, headers, method);
        expect([response.status, fileHeadersOf(response)]).toEqual([500, []]);
      }
    },
  );
});

test('fallthrough: false makes errors of what would be passed on', async () => {
  const { get } = await serve(withSiblings('a.js', SCRIPT), { fallthrough: false, dotfiles: 'deny' });
  expect(await get('/none')).toMatchObject({ status: 404, text: 'app error: Not Found' });
  expect((await get('/.env')).status).toBe(403);
  expect((await get('/../a.js')).status).toBe(403);
  expect((await get('/a%00.js')).status).toBe(400);
  expect(await get('/a.js', BROWSER, 'PUT')).toMatchObject({ status: 405, headers: { allow: 'GET, HEAD' } });
});

describe.each([{}, { live: true }, { fallback: true }])('what the root does not expose, with %j', (options) => {
  test.each([
    '/.env',
    '/%2eenv',
    '/.env.gz',
    '/.lone',
    '/.git/config',
    '/../secret',
    '/%2e%2e/secret',
    '/..%2fsecret',
    '/a/../../secret',
    '/..%5csecret',
    '/../public.gz',
    '/index.html%00',
  ])('%s is passed on', async (url) => {
    const parent = folder({
      ...withSiblings('secret', 'secret'),
      'public.gz': gzip('secret'),
      ...withSiblings('public/.env', 'secret'),
      ...withSiblings('public/.git/config', 'secret'),
      ...siblings('public/.lone', 'secret'),
      'public/index.html': PAGE,
    });
    const { get } = await serve(`${parent}/public`, options);
    expect(await get(url, HTML)).toMatchObject({ status: 404, text: `passed on ${url}` });
  });
});

test("dotfiles: 'allow' serves the siblings of dot files", async () => {
  const { get } = await serve(withSiblings('.well-known/a.json', SCRIPT), { dotfiles: 'allow' });
  expect(await get('/.well-known/a.json')).toMatchObject({ coding: 'br', text: SCRIPT });
});

test('a link that loops is an error, as in serve-static', async () => {
  const root = folder();
  fs.symlinkSync('loop', `${root}/loop`);
  expect(await (await serve(root)).get('/loop')).toMatchObject({ status: 500, text: expect.stringContaining('ELOOP') });
});

describe('the fallback', () => {
  const start = (options) =>
    serve({ ...withSiblings('index.html', PAGE), 'app.html': 'app', 'docs/a.txt': 'a' }, options);
  const ANY = { ...BROWSER, accept: '*/*' };

  test.each([
    [true, '/users/jane.doe', HTML, PAGE],
    [true, '/docs/', HTML, PAGE],
    [true, '/docs/a.txt', HTML, 'a'],
    [true, '/gone.js', ANY, 'passed on /gone.js'],
    [true, '/users', ANY, 'passed on /users'],
    [true, '/users', { accept: 'text/html;q=0' }, 'passed on /users'],
    [true, '/users', {}, 'passed on /users'],
    ['app.html', '/users', HTML, 'app'],
    [{ file: './app.html' }, '/users', HTML, 'app'],
    [{ exclude: /^\/api\// }, '/%61pi/x', HTML, 'passed on /%61pi/x'],
    [{ anyAccept: true }, '/v1.2/users', ANY, PAGE],
    [{ anyAccept: true }, '/gone.js', ANY, 'passed on /gone.js'],
    [{ anyAccept: true, exclude: (path) => path === '/health' }, '/health', ANY, 'passed on /health'],
  ])('%j at %s, row %#', async (fallback, url, headers, body) => {
    const { get } = await start({ fallback });
    expect((await get(url, headers)).text).toBe(body);
  });

  test('is compressed, varies on Accept and is not immutable by its URL', async () => {
    const { get } = await start({ fallback: true, immutablePaths: /^\/assets\//, fallthrough: false });
    const headers = { vary: 'Accept-Encoding, Accept', 'cache-control': 'public, max-age=0' };
    expect(await get('/assets/x', HTML)).toMatchObject({ status: 200, coding: 'br', headers });
  });

  test('answers a folder that has no page, and leaves other methods alone', async () => {
    const { get } = await start({ fallback: true });
    expect((await get('/docs', HTML)).text).toBe(PAGE);
    expect((await get('/users', HTML, 'POST')).status).toBe(404);
  });

  test('warns once when its page is missing', async () => {
    const { get, codes } = await start({ fallback: 'none.html' });
    for (const url of ['/a', '/b']) expect((await get(url, HTML)).text).toBe(`passed on ${url}`);
    expect(codes()).toEqual(['MISSING_FALLBACK']);
  });
});
