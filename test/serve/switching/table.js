// The options and requests that go through every server. A request is a `url`, a `method` and headers.
const path = require('node:path');
const { BUILT, TYPED } = require('./site');

const BROWSER = 'gzip, deflate, br, zstd';
/** Stands for the ETag that the same server gives for the URL, as in a client that has downloaded the file. */
const OWN_ETAG = 'own ETag';
const date = (time) => new Date(time).toUTCString();
const [EARLIER, ORIGINAL_DATE, SIBLING_DATE, LATER] = [-86_400_000, -1000, 0, 86_400_000].map((ms) => date(BUILT + ms));

const urls = (...list) => list.map((url) => ({ url }));
const accepting = (...list) => list.map((codings) => ({ 'accept-encoding': codings }));
const methods = (...list) => list.map((method) => ({ method }));
/** Every combination of one item from each list. */
const cross = (...lists) => lists.reduce((all, list) => all.flatMap((a) => list.map((b) => ({ ...a, ...b }))));

const TWO_CLIENTS = [{}, ...accepting('gzip')];
const BASICS = cross(urls('/', '/a.js', '/plain.txt', '/docs', '/none'), TWO_CLIENTS);
const TYPES = cross(urls(...TYPED.map((name) => `/${name}`)), accepting('gzip'));
const CODINGS = cross(urls('/a.js'), [
  {},
  ...accepting(BROWSER, '', 'gzip', 'br', 'deflate', 'zstd', 'identity', '*', 'br, gzip', 'identity;q=0'),
  ...accepting('gzip;q=0', 'gzip;q=0.5, br;q=0.8', 'gzip;q=0.8, br;q=0.5', 'gzip;q=0.5, identity'),
  ...accepting('br;q=0, *', 'identity, gzip', 'GZIP', 'x-gzip'),
]);
const DOTS = cross(
  urls(
    ...['/.env', '/.env.gz', '/%2Eenv', '/.none', '/.git', '/.git/', '/.git/config.txt', '/.git/none'],
    ...['/.well-known/security.txt', '/.well-known/token', '/.well-known/apple-app-site-association'],
    ...['/.well-known/.secret', '/docs/.cache/', '/docs/.cache/index.html'],
  ),
  TWO_CLIENTS,
);
const FOLDERS = cross(
  urls('/', '/?v=1', '/docs', '/docs?v=1', '/docs/', '/legacy/', '/about', '/about/', '/folder/', '/both', '/none/'),
  TWO_CLIENTS,
);
const PAGES = cross(urls('/default', '/about', '/docs', '/v1.2', '/none', '/docs/index'), TWO_CLIENTS);
const SPELLINGS = cross(
  urls(
    ...['/a.js?v=1', '/a.js/', '/a.js.gz', '/a.js.br', '/A.JS', '/%61.js', '/a%20b.css', '/%C3%A9.css', '/empty.txt'],
    ...['//a.js', '/sub/../a.js', '/jquery.gzip.js', '//docs', '/../a.js', '/a%00.js', '/%E0%A4%A'],
  ),
  TWO_CLIENTS,
);
const METHODS = cross(
  urls('/', '/a.js', '/docs', '/none', '/%E0%A4%A'),
  methods('HEAD', 'POST', 'OPTIONS'),
  TWO_CLIENTS,
);
const SIBLINGS = cross(urls('/lone.js', '/stale.js', '/deleted.js', '/joined.js'), [
  ...TWO_CLIENTS,
  ...accepting('br', 'gzip, br;q=0.5'),
]);
const RANGES = cross(urls('/a.js', '/plain.txt'), TWO_CLIENTS, [
  ...['bytes=5-9', 'bytes=-5', 'bytes=5-', 'bytes=99999-', 'bytes=0-1,5-6', 'lines=1-2'].map((range) => ({ range })),
  ...[OWN_ETAG, '"other"', EARLIER, ORIGINAL_DATE, SIBLING_DATE, LATER].map((value) => ({
    range: 'bytes=5-9',
    'if-range': value,
  })),
  { range: 'bytes=5-9', method: 'HEAD' },
]);
const LONE_RANGES = cross(urls('/lone.js'), TWO_CLIENTS, [{ range: 'bytes=5-9' }]);
const CONDITIONS = cross(urls('/a.js', '/plain.txt'), TWO_CLIENTS, [
  ...[OWN_ETAG, '"other"', '*'].flatMap((tag) => [{ 'if-none-match': tag }, { 'if-match': tag }]),
  ...[EARLIER, ORIGINAL_DATE, LATER].flatMap((at) => [{ 'if-modified-since': at }, { 'if-unmodified-since': at }]),
  { 'if-none-match': OWN_ETAG, 'if-modified-since': EARLIER },
  { 'if-none-match': '"other"', 'if-modified-since': LATER },
  { 'if-none-match': OWN_ETAG, 'cache-control': 'no-cache' },
]);
const OLD_FILES = cross(urls('/old.js', '/old.txt'), TWO_CLIENTS, [
  { 'if-modified-since': LATER },
  { 'if-none-match': OWN_ETAG },
  { range: 'bytes=5-9', 'if-range': date(Date.UTC(1985, 0, 1)) },
]);

const DEFLATE = [{ encodingName: 'deflate', fileExtension: 'zz' }];
const below = (mount, requests) => requests.map((request) => ({ ...request, url: mount + request.url }));

const HOOKS = {
  reportsFile(res, file, stat) {
    res.setHeader('X-File', `${path.basename(file)} ${stat.size}`);
    res.setHeader('X-Seen', `${res.getHeader('Content-Type')} ${res.getHeader('Content-Encoding')}`.toLowerCase());
  },
  setsHeaders(res) {
    res.setHeader('Cache-Control', 'no-cache');
    res.setHeader('Content-Type', 'text/x-hook');
    res.setHeader('ETag', '"hook"');
    res.setHeader('Last-Modified', EARLIER);
  },
  setsVary: (res) => res.setHeader('Vary', 'Origin'),
  testsName(res, file) {
    if (/\.html(\.gz)?$/.test(file)) res.setHeader('Cache-Control', 'no-cache');
  },
  reportsUrl: (res) => res.setHeader('X-Url', res.req.url),
  reportsThis(res) {
    res.setHeader('X-This', typeof this.pipe === 'function' ? 'a stream' : Object.keys(this).join());
  },
};

/** Each has `options` and `requests`. It may have a `mount`, and `appHeaders` that earlier middleware sets. */
const SETUPS = [
  {
    options: {},
    requests: [TYPES, CODINGS, DOTS, FOLDERS, SPELLINGS, METHODS, SIBLINGS, RANGES, LONE_RANGES, CONDITIONS, OLD_FILES],
  },
  { options: { fallthrough: false }, requests: [BASICS, DOTS, FOLDERS, SPELLINGS, METHODS] },
  // The peers ignore this option. Without its cache, this package sends bodies in another way.
  { options: { cache: false }, requests: [BASICS, SIBLINGS, RANGES, LONE_RANGES] },
  { options: {}, mount: '/app', requests: [below('/app', [...BASICS, ...urls('', '?v=1', '/docs/')])] },

  { options: { enableBrotli: true }, requests: [CODINGS, SIBLINGS] },
  { options: { enableBrotli: true, orderPreference: ['br'] }, requests: [CODINGS] },
  { options: { enableBrotli: true, orderPreference: ['gzip', 'br'] }, requests: [CODINGS] },
  { options: { enableBrotli: true, orderPreference: ['gz', 'br'] }, requests: [CODINGS] },
  { options: { orderPreference: ['identity'] }, requests: [CODINGS] },
  { options: { customCompressions: DEFLATE }, requests: [CODINGS] },
  {
    options: { customCompressions: DEFLATE, enableBrotli: true, orderPreference: ['br', 'gzip'] },
    requests: [CODINGS],
  },

  ...['allow', 'deny', 'ignore'].map((dotfiles) => ({ options: { serveStatic: { dotfiles } }, requests: [DOTS] })),
  { options: { dotfiles: 'deny', fallthrough: false }, requests: [DOTS] },
  { options: { serveStatic: { hidden: true } }, requests: [cross(urls('/.env'), TWO_CLIENTS)] },

  { options: { index: false }, requests: [FOLDERS] },
  { options: { index: 'default.html' }, requests: [FOLDERS] },
  { options: { index: ['none.html', 'default.html'] }, requests: [FOLDERS] },
  { options: { index: true }, requests: [BASICS] },
  { options: { indexFromEmptyFile: false }, requests: [BASICS] },
  { options: { indexFromEmptyFile: true }, requests: [BASICS] },
  { options: { index: 'default.html', indexFromEmptyFile: true }, requests: [BASICS] },
  { options: { serveStatic: { index: false } }, requests: [FOLDERS] },
  { options: { serveStatic: { index: 'default.html' } }, requests: [FOLDERS] },
  { options: { index: false, serveStatic: { index: 'default.html' } }, requests: [FOLDERS] },
  { options: { redirect: false }, requests: [FOLDERS] },
  { options: { extensions: ['html'] }, requests: [PAGES] },

  { options: { maxAge: '1d', immutable: true }, requests: [BASICS] },
  { options: { maxAge: 5000, serveStatic: { maxAge: '5y' } }, requests: [BASICS] },
  { options: { maxage: 5000 }, requests: [BASICS] },
  { options: { cacheControl: false, lastModified: false }, requests: [BASICS, CONDITIONS] },
  { options: { etag: false }, requests: [BASICS, CONDITIONS] },
  { options: { acceptRanges: false }, requests: [BASICS] },
  { options: { serveStatic: { acceptRanges: false } }, requests: [RANGES] },
  { options: { serveStatic: { start: 5, end: 9 } }, requests: [urls('/plain.txt')] },

  ...['reportsFile', 'setsHeaders', 'setsVary', 'reportsUrl', 'reportsThis'].map((name) => ({
    options: { serveStatic: { setHeaders: HOOKS[name] } },
    requests: [BASICS, cross(urls('/a.js'), TWO_CLIENTS, [{ 'if-none-match': OWN_ETAG }, { 'if-match': '"other"' }])],
  })),
  {
    options: { enableBrotli: true, maxAge: '1y', setHeaders: HOOKS.testsName },
    requests: [cross(urls('/', '/a.js'), [...TWO_CLIENTS, ...accepting(BROWSER)])],
  },
  { options: {}, appHeaders: { 'content-type': 'text/x-app', vary: 'Origin' }, requests: [BASICS] },
  { options: {}, appHeaders: { 'cache-control': 'private', etag: '"app"' }, requests: [BASICS] },
].map((setup) => ({ ...setup, requests: setup.requests.flat() }));

module.exports = { BROWSER, EARLIER, HOOKS, LATER, ORIGINAL_DATE, OWN_ETAG, SETUPS, SIBLING_DATE };
