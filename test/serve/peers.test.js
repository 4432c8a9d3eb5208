const express = require('express');
const realExpressStaticGzip = require('express-static-gzip');
const serveStatic = require('serve-static');
const expressStaticGzip = require('../..');
const { folder, siblings, text, withSiblings } = require('../support/files');
const { accepting, BROWSER, listen } = require('../support/http');

const NAMES = [
  'index.html',
  'home.html',
  'a.js',
  'a b.css',
  'docs/index.html',
  'empty/a.json',
  '.env.json',
  '.well-known/a.txt',
];
const URLS = [
  '/',
  '/a.js',
  '/a.js?v=1',
  '/a.js/',
  '/a.js.gz',
  '/a%20b.css',
  '/docs',
  '/docs/',
  '/docs?x=1',
  '/empty/',
  '/logo.png',
  '/none',
  '/none/',
  '/.env.json',
  '/.well-known/a.txt',
  '/../a.js',
  '/a%00.js',
];
const SERVE_STATIC_OPTIONS = [
  {},
  { index: false },
  { index: 'home.html' },
  { maxAge: '1d', immutable: true },
  { maxAge: '5y' },
  { cacheControl: false, etag: false, lastModified: false },
  { redirect: false },
  { dotfiles: 'allow' },
  { dotfiles: 'deny', fallthrough: false },
  { setHeaders: (res, file, stat) => res.setHeader('X-File', `${encodeURI(file)} ${stat.size}`) },
];

function start(middleware, mount = '/') {
  const app = express().use(mount, middleware);
  app.use((req, res) => res.status(404).end(`passed on ${req.url}`));
  // eslint-disable-next-line no-unused-vars -- Express knows an error handler by its four parameters
  app.use((error, req, res, next) => res.status(error.status).end('app error'));
  return listen(app);
}

/** Two differences hold for every request: an ETag's value, and the file's headers that peers leave on what they pass on. */
function comparable({ status, headers, raw }) {
  if (status >= 400) return { status, raw: raw.toString('latin1') };
  return { status, raw: raw.toString('latin1'), headers: { ...headers, date: '', etag: 'etag' in headers } };
}

async function expectEqualAnswers(ours, theirs, requests) {
  for (const request of requests) {
    const [actual, expected] = await Promise.all([ours.get(...request), theirs.get(...request)]);
    expect({ request, ...comparable(actual) }).toEqual({ request, ...comparable(expected) });
  }
}

describe('beside express-static-gzip', () => {
  const build = () =>
    folder(
      Object.assign(
        { 'logo.png': 'png', ...withSiblings('game.data', 'data'), ...siblings('lone.js', 'lone') },
        ...NAMES.map((name) => withSiblings(name, text(name), ['gz', 'br', 'zz'])),
      ),
    );
  const both = (options, root = build()) =>
    Promise.all([expressStaticGzip, realExpressStaticGzip].map((create) => start(create(root, { ...options }))));

  test.each([
    ...SERVE_STATIC_OPTIONS,
    { serveStatic: { maxAge: 1000, index: false }, maxAge: 5000 },
    { enableBrotli: true, orderPreference: ['br'] },
    { enableBrotli: true, orderPreference: ['gzip', 'br'] },
    { customCompressions: [{ encodingName: 'deflate', fileExtension: 'zz' }], orderPreference: ['deflate'] },
  ])('the answers are equal with %j', async (options) => {
    const headerSets = [
      {},
      BROWSER,
      accepting('br'),
      accepting('gzip;q=0.5, br;q=0.8'),
      accepting('gzip;q=0'),
      { ...BROWSER, 'if-none-match': '*' },
    ];
    const requests = [...URLS, '/%E0%A4%A'].flatMap((url) => headerSets.map((headers) => [url, headers]));
    requests.push(['/a.js', BROWSER, 'HEAD'], ['/lone.js', accepting('gzip')], ['/logo.png', { range: 'bytes=1-2' }]);
    await expectEqualAnswers(...(await both(options)), requests);
  });

  const coding = (response) => response.coding;
  test.each([
    ['the order in the header means nothing', ['/a.js'], coding, 'br', 'gzip'],
    ['q=0 holds against *', ['/a.js', accepting('br;q=0, *')], coding, 'gzip', 'br'],
    ['letter case means nothing', ['/a.js', accepting('GZIP')], coding, 'gzip', 'identity'],
    ['a range counts in decoded bytes', ['/a.js', { ...BROWSER, range: 'bytes=0-1' }], coding, 'identity', 'gzip'],
    ['extensions find siblings', ['/home'], coding, 'br', 'identity'],
    ['what is passed on is clean', ['/a.js', BROWSER, 'POST'], coding, 'identity', 'gzip'],
    ['a lone sibling is decoded', ['/lone.js', {}], ({ status }) => status, 200, 404],
    [
      'an unknown type is named',
      ['/game.data'],
      ({ headers }) => headers['content-type'],
      'application/octet-stream',
      'false',
    ],
    ['the ETag is strong', ['/a.js'], ({ headers }) => headers.etag.startsWith('W/'), false, true],
  ])('on purpose, %s', async (_, request, pick, ours, theirs) => {
    const servers = await both({ enableBrotli: true, extensions: ['html'] });
    expect(await Promise.all(servers.map(async ({ get }) => pick(await get(...request))))).toEqual([ours, theirs]);
  });
});

describe.each([true, false])('beside serve-static, with no siblings and cache: %s', (cache) => {
  test.each([
    ...SERVE_STATIC_OPTIONS,
    { extensions: ['css', 'html'] },
    { index: ['none', 'a.json'] },
    { acceptRanges: false },
  ])('the answers are equal with %j', async (options) => {
    const root = folder(Object.fromEntries(NAMES.map((name) => [name, text(name)])));
    const urls = [
      '',
      '?x',
      ...URLS,
      '/home',
      '/docs/.',
      '/docs/..',
      '/docs/../a.js',
      '/docs%2F',
      '/a.js%2F',
      '//a.js',
      '/a.js/.',
      `/${'x'.repeat(300)}`,
    ];
    const future = new Date(Date.now() + 60_000).toUTCString();
    const headerSets = [
      BROWSER,
      { range: 'bytes=5-9' },
      { range: 'bytes=99999-' },
      { 'if-modified-since': future },
      { 'if-match': '"no"' },
    ];
    const requests = urls.flatMap((url) => [
      ...headerSets.map((headers) => [`/app${url}`, headers]),
      [`/app${url}`, {}, 'HEAD'],
      [`/app${url}`, {}, 'POST'],
    ]);
    const ours = await start(expressStaticGzip(root, { ...options, cache }), '/app');
    await expectEqualAnswers(ours, await start(serveStatic(root, options), '/app'), requests);
  });
});

// The differences that docs/migrating.md puts first.
test.each([
  [{ orderPreference: ['gz', 'br'] }, '/a.js', 'br', 'gzip'],
  [{ orderPreference: ['br'] }, '/a.js', 'br', 'br'],
  [{ indexFromEmptyFile: false }, '/', 'identity', 404],
  [{ customCompressions: [{ encodingName: 'deflate', fileExtension: 'zz' }] }, '/a.js', 'gzip', 'deflate'],
  [{ extensions: ['html'] }, '/index', 'identity', 'br'],
])('with %j, %s was %s and is %s', async (options, url, ...expected) => {
  const root = folder({ ...withSiblings('a.js', 'a', ['gz', 'br', 'zz']), ...withSiblings('index.html', 'page') });
  const outcomes = [];
  for (const create of [realExpressStaticGzip, expressStaticGzip]) {
    const { get } = await listen(express().use(create(root, { enableBrotli: true, ...options })));
    const { status, coding } = await get(url);
    outcomes.push(status === 200 ? coding : status);
  }
  expect(outcomes).toEqual(expected);
});
