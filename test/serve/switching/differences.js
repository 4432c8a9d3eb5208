// The known differences. Each turns a peer's answer into the one that this package must give, field for field.
//
//   guide     the row of docs/migrating.md, or the bold start of the numbered item
//   when      the options and requests that it applies to
//   was       fields that the peer's answer must have
//   asIf      other options or another request, for which the peer gives our answer
//   now       the fields that change, and their new values
//
// They apply in order, so those that choose another file come before those that change a header.
const { text } = require('../../support/files');
const { BROWSER, EARLIER, HOOKS, LATER, ORIGINAL_DATE, OWN_ETAG, SIBLING_DATE } = require('./table');

const accepts = (request, ...headers) => headers.includes(request['accept-encoding']);
const prefers = ({ options }, ...names) => `${options.orderPreference ?? ''}` === `${names}`;
const hookOf = ({ options }) => options.serveStatic?.setHeaders ?? options.setHeaders;
const isGetOrHead = ({ method = 'GET' }) => method === 'GET' || method === 'HEAD';
const only = (coding) => ({ 'accept-encoding': coding });
const without = (...fields) => Object.fromEntries(fields.map((field) => [field, undefined]));
const replacing = (field, old, current) => (request, answer) => ({ [field]: answer[field].replace(old, current) });
const withIndex =
  (name) =>
  ({ url }) => ({ url: url.replace(/\/(?=\?|$)/, `/${name}`) });

const MALFORMED = '/%E0%A4%A';
const NO_FILE_HEADERS = without(
  ...['accept-ranges', 'cache-control', 'content-encoding', 'content-type', 'etag', 'last-modified', 'vary'],
  ...['x-file', 'x-seen', 'x-this', 'x-url'],
);
const withoutFileHeaders = ({ appHeaders }) => ({ ...NO_FILE_HEADERS, ...appHeaders });

/** A text type has a charset, which is spelt in capitals if the body is compressed. */
const textType = (type) => (request, answer) => ({
  'content-type': `${type}; charset=${answer['content-encoding'] ? 'UTF-8' : 'utf-8'}`,
});

const CODINGS = [
  {
    guide: 'A `setHeaders` that tests the file name.',
    when: (request) => hookOf(request) === HOOKS.testsName && request.url === '/' && accepts(request, BROWSER),
    was: { 'cache-control': 'no-cache' },
    asIf: only('br'),
  },
  {
    guide: 'A `setHeaders` that tests the file name.',
    when: ({ options, url }) => options.extensions && ['/default', '/docs/index'].includes(url),
    was: { status: 200, 'content-encoding': undefined },
    asIf: ({ url }) => ({ url: `${url}.html` }),
  },
  {
    guide: 'A `setHeaders` that tests the file name.',
    when: ({ options }) => options.index === false && options.serveStatic?.index === 'default.html',
    was: { body: /default\.html$/ },
    asIf: withIndex('default.html'),
  },
  {
    guide: "`orderPreference: ['gz', 'br']`",
    when: (request) => prefers(request, 'gz', 'br'),
    asIf: ({ options }) => ({ options: { ...options, orderPreference: ['gzip', 'br'] } }),
  },
  {
    guide: 'A custom `deflate` coding',
    when: (request) =>
      request.options.customCompressions && prefers(request) && accepts(request, BROWSER, '*', 'br;q=0, *'),
    was: { 'content-encoding': 'gzip' },
    asIf: only('deflate'),
  },
  {
    guide: 'A browser, with brotli on and no `orderPreference` | gzip | brotli',
    when: (request) => request.options.enableBrotli && prefers(request) && accepts(request, BROWSER),
    was: { 'content-encoding': 'gzip' },
    asIf: only('br'),
  },
  {
    guide: '`br;q=0, *` | brotli | gzip',
    when: (request) => accepts(request, 'br;q=0, *'),
    was: { 'content-encoding': 'br' },
    asIf: only('gzip'),
  },
  {
    guide: '`*`, with an `orderPreference` | the first sibling by name | the preferred coding',
    when: (request) => accepts(request, '*') && prefers(request, 'gzip', 'br'),
    was: { 'content-encoding': 'br' },
    asIf: only('gzip'),
  },
  {
    guide: '`identity, gzip`, `GZIP` or `x-gzip` | the original | gzip',
    when: (request) => accepts(request, 'identity, gzip', 'GZIP', 'x-gzip') && !prefers(request, 'identity'),
    was: { 'content-encoding': undefined },
    asIf: only('gzip'),
  },
  {
    guide: "`orderPreference: ['identity']` | ignored | the original",
    when: (request) => prefers(request, 'identity'),
    was: { 'content-encoding': 'gzip' },
    asIf: only('identity'),
  },
  {
    guide: 'A deleted, stale or unusable sibling | passed on, or sent | the next coding',
    when: (request) => /^\/(deleted|stale|joined)\.js$/.test(request.url) && accepts(request, 'gzip', 'gzip, br;q=0.5'),
    was: { 'content-encoding': 'gzip' },
    asIf: (request) => only(accepts(request, 'gzip') ? 'identity' : 'br'),
  },
  {
    guide: 'A lone sibling that the client does not accept | passed on | decoded',
    when: (request) => request.url === '/lone.js' && accepts(request, undefined, 'br'),
    was: { status: 404 },
    asIf: { ...only('gzip'), range: undefined },
    now: (request, answer) => ({
      ...without('accept-ranges', 'content-encoding', 'content-length'),
      'content-type': answer['content-type'].replace('UTF-8', 'utf-8'),
      'transfer-encoding': 'chunked',
      body: text('lone.js'),
    }),
  },
];

const RANGES_AND_CONDITIONS = [
  {
    guide: "`Range` without `If-Range` | compressed bytes | the original's bytes",
    when: ({ options, url, range, 'if-range': ifRange }) =>
      url === '/a.js' && range?.startsWith('bytes=') && !ifRange && options.serveStatic?.acceptRanges !== false,
    was: { 'content-encoding': 'gzip' },
    asIf: only('identity'),
  },
  {
    guide: "`If-Range` with a date, if it is later than the file's or the file has siblings | a range | the whole file",
    when: ({ url, 'if-range': date }) =>
      [SIBLING_DATE, LATER].includes(date) || (date === ORIGINAL_DATE && url === '/a.js'),
    was: { status: 206 },
    asIf: without('range'),
  },
  {
    guide: 'A date condition on a file dated before 1990 | 304, or a range | the whole file',
    when: (request) => request.url.startsWith('/old.') && (request['if-modified-since'] || request['if-range']),
    was: { status: /304|206/ },
    asIf: without('if-modified-since', 'range'),
  },
  {
    guide: '`If-Match: *` with `etag: false` | 412 | the file',
    when: (request) => request.options.etag === false && request['if-match'] === '*',
    was: { status: 412 },
    asIf: without('if-match'),
  },
  {
    guide: 'A matching `If-None-Match` with an earlier `If-Modified-Since` | the whole file | 304',
    versions: [2],
    when: (request) => request['if-none-match'] === OWN_ETAG && request['if-modified-since'] === EARLIER,
    was: { status: 200 },
    asIf: without('if-modified-since'),
  },
];

const PATHS = [
  {
    guide: 'A file in a dot folder, with no `dotfiles` option | served | not found',
    versions: [2],
    when: ({ options, url }) => /\/\.[\w-]+\//.test(url) && !options.dotfiles && !options.serveStatic?.dotfiles,
    asIf: ({ options }) => ({ options: { ...options, dotfiles: 'ignore' } }),
  },
  {
    guide: '`serveStatic: { hidden: true }` | serves dot files | ignored, with a warning',
    versions: [2],
    when: ({ options }) => options.serveStatic?.hidden,
    was: { status: 200 },
    asIf: { options: {} },
  },
  {
    guide: '`indexFromEmptyFile: false`',
    when: ({ options }) => options.indexFromEmptyFile === false,
    was: { body: 'the file index.html' },
    asIf: { options: { index: false } },
  },
  {
    guide: 'Both `index` and `indexFromEmptyFile` | `index.html` first | `index`',
    when: ({ options }) => options.index && options.indexFromEmptyFile,
    was: { body: /^the file index\.html/ },
    asIf: ({ options }) => ({ options: { index: options.index } }),
  },
  {
    guide: '`index: true` | 500 for every request | `index.html`',
    when: ({ options }) => options.index === true,
    was: { status: 500 },
    asIf: { options: { index: 'index.html' } },
  },
  {
    guide: '`indexFromEmptyFile: true` | no index | `index.html`',
    when: ({ options, url }) => options.indexFromEmptyFile === true && url === '/',
    was: { status: 404 },
    asIf: { options: { index: 'index.html' } },
  },
  {
    guide: 'Several names in the top-level `index` | no index | the first that exists',
    when: ({ options }) => Array.isArray(options.index),
    was: { status: 404 },
    asIf: { options: { index: 'default.html' } },
  },
  {
    guide: "`serveStatic: { index: 'default.html' }` without an `index.html` | passed on | `default.html`",
    when: ({ options, url }) => options.serveStatic?.index === 'default.html' && url === '/legacy/',
    was: { status: 404 },
    asIf: withIndex('default.html'),
  },
  {
    guide: '`/about` beside `about/`, or `/v1.2`, with `extensions` | 301, or passed on | the page',
    when: ({ options, url }) => options.extensions && ['/about', '/v1.2'].includes(url),
    was: { status: /301|404/ },
    asIf: ({ url }) => ({ url: `${url}.html` }),
  },
  {
    guide: '`/docs`, with `docs/` and `docs.gz` | the gzip file | 301',
    when: ({ url }) => url === '/both',
    asIf: only('identity'),
    now: without('vary'),
  },
  {
    guide: '`/`, where `index.html` is a folder | 301 | passed on',
    when: ({ url }) => url === '/folder/',
    was: { status: 301, location: '/folder//' },
    asIf: ({ options }) => ({ options: { ...options, index: false } }),
  },
  {
    guide: '`//a.js`, `/sub/../a.js`, `/jquery.gzip.js` | the original | a sibling',
    when: ({ url }) => ['//a.js', '/sub/../a.js'].includes(url),
    was: { body: 'the file a.js', vary: undefined },
    asIf: { url: '/a.js' },
  },
  {
    guide: '`//a.js`, `/sub/../a.js`, `/jquery.gzip.js` | the original | a sibling',
    when: (request) => request.url === '/jquery.gzip.js' && accepts(request, undefined),
    was: { body: 'the file jquery.gzip.js', vary: undefined },
    now: { vary: 'Accept-Encoding' },
  },
  {
    guide: '`//a.js`, `/sub/../a.js`, `/jquery.gzip.js` | the original | a sibling',
    when: (request) => request.url === '/jquery.gzip.js' && accepts(request, 'gzip'),
    was: { body: 'the file jquery.gzip.js', vary: undefined },
    asIf: { url: '/jquery.gzip.js.gz' },
    now: { vary: 'Accept-Encoding', 'content-encoding': 'gzip', 'content-type': 'text/javascript; charset=UTF-8' },
  },
];

const OPTIONS = [
  {
    guide: 'Top-level `acceptRanges` or `maxage` | ignored | used',
    when: ({ options }) => options.acceptRanges === false,
    was: { 'accept-ranges': 'bytes' },
    now: without('accept-ranges'),
  },
  {
    guide: 'Top-level `acceptRanges` or `maxage` | ignored | used',
    when: ({ options }) => options.maxage === 5000,
    was: { 'cache-control': 'public, max-age=0' },
    now: { 'cache-control': 'public, max-age=5' },
  },
  {
    guide: '`start` and `end` under `serveStatic` | used | ignored, with a warning',
    when: ({ options }) => options.serveStatic?.start,
    was: { 'content-length': '5' },
    asIf: { options: {} },
  },
];

const MISSES_AND_ERRORS = [
  {
    guide: 'A malformed URL, not GET or HEAD | 400 | passed on, or 405',
    when: (request) => request.url === MALFORMED && !isGetOrHead(request),
    was: { status: 400 },
    asIf: { url: '/none' },
    now: (request, answer) => answer['passed-on'] && { 'passed-on': MALFORMED },
  },
  {
    guide: 'The 400 for a malformed URL | `text/html`, with an `ETag` | `text/plain`',
    when: ({ url }) => url === MALFORMED,
    was: { status: 400, 'content-type': 'text/html; charset=utf-8' },
    now: ({ method }) => ({
      'content-type': 'text/plain; charset=utf-8',
      ...without('etag'),
      // Node adds the length itself, and only to a response with a body.
      ...(method === 'HEAD' && without('content-length')),
    }),
  },
  {
    guide: '`req.url` in later middleware | may gain `index.html` or `.gz` | unchanged',
    versions: [2],
    was: { 'passed-on': /(\/(index|default)\.html|\.gz)$/ },
    now: ({ url }) => ({ 'passed-on': url }),
  },
  {
    guide: "A request that is passed on | may keep the file's headers | keeps none",
    was: { 'passed-on': /^\// },
    now: withoutFileHeaders,
  },
  {
    guide: "An error, such as 405, 412 or 416 | may keep the file's headers | keeps only a 416's `Content-Range`",
    was: { status: /403|404|405|412|416/, 'passed-on': undefined },
    now: withoutFileHeaders,
  },
  {
    guide: 'A miss under `fallthrough: false` | `ENOENT: …` | `Not Found`, same `code` and `path`',
    when: ({ options }) => options.fallthrough === false,
    was: { status: 404, error: /^(ENOENT|ENOTDIR): / },
    now: { error: 'Not Found' },
  },
];

const NEWER_TYPES = {
  aac: ['audio/x-aac', 'audio/aac'],
  avif: ['application/octet-stream', 'image/avif'],
  opus: ['application/octet-stream', 'audio/ogg'],
  toml: ['application/octet-stream', 'application/toml'],
  cjs: ['application/octet-stream', textType('text/javascript')],
};

const TYPES = [
  {
    guide: 'An unknown type, compressed | `Content-Type: false` | `application/octet-stream`',
    versions: [3],
    was: { 'content-type': 'false', 'content-encoding': 'gzip' },
    now: { 'content-type': 'application/octet-stream' },
  },
  {
    guide: 'A `.cjs` file | `application/node` | `text/javascript`',
    versions: [3],
    was: { 'content-type': 'application/node' },
    now: textType('text/javascript'),
  },
  {
    guide: '`/.well-known/apple-app-site-association`, if served | `application/octet-stream` | `application/json`',
    when: ({ url }) => url === '/.well-known/apple-app-site-association',
    was: { 'content-type': 'application/octet-stream' },
    now: { 'content-type': 'application/json' },
  },
  {
    guide: 'The type of a `.js` or `.mjs` file | `application/javascript` | `text/javascript`',
    versions: [2],
    was: { 'content-type': /^application\/javascript;/ },
    now: replacing('content-type', 'application', 'text'),
  },
  {
    guide: 'The type of a `.js` or `.mjs` file | `application/javascript` | `text/javascript`',
    versions: [2],
    when: (request) => hookOf(request) === HOOKS.reportsFile,
    was: { 'x-seen': /^application\/javascript;/ },
    now: replacing('x-seen', 'application', 'text'),
  },
  {
    guide: 'The type of an `.ico` file | `image/x-icon` | `image/vnd.microsoft.icon`',
    versions: [2],
    was: { 'content-type': 'image/x-icon' },
    now: { 'content-type': 'image/vnd.microsoft.icon' },
  },
  {
    guide: 'The type of a `.webmanifest` file | no charset | UTF-8',
    versions: [2],
    was: { 'content-type': 'application/manifest+json' },
    now: textType('application/manifest+json'),
  },
  ...Object.entries(NEWER_TYPES).map(([extension, [old, current]]) => ({
    guide: 'Other types, such as `.avif`, `.aac` or `.cjs` | from a list of 2017 | from a current list',
    versions: [2],
    when: ({ url }) => url.endsWith(`.${extension}`),
    was: { 'content-type': old },
    now: typeof current === 'string' ? { 'content-type': current } : current,
  })),
  {
    guide: 'The charset of an uncompressed file | `UTF-8` | `utf-8`',
    versions: [2],
    was: { status: /200|206/, 'content-type': /; charset=UTF-8$/, 'content-encoding': undefined },
    now: replacing('content-type', 'UTF-8', 'utf-8'),
  },
];

const HEADERS_AND_HOOKS = [
  {
    guide: 'The `ETag` | weak, from size and time | strong, from content',
    was: { etag: /^size and time of / },
    now: replacing('etag', 'size and time', 'hash'),
  },
  {
    guide: "The app's `Content-Type` or `Vary` | replaced | kept",
    when: ({ appHeaders }) => appHeaders?.['content-type'],
    was: { 'content-encoding': 'gzip' },
    now: ({ appHeaders }) => ({ 'content-type': appHeaders['content-type'] }),
  },
  {
    guide: "The app's `Content-Type` or `Vary` | replaced | kept",
    when: ({ appHeaders }) => appHeaders?.vary === 'Origin',
    was: { vary: 'Accept-Encoding' },
    now: { vary: 'Origin, Accept-Encoding' },
  },
  {
    guide: 'A `Vary` from `setHeaders`, on a file with siblings | sent as it is | gains `Accept-Encoding`',
    when: (request) => hookOf(request) === HOOKS.setsVary && ['/', '/a.js'].includes(request.url),
    was: { vary: 'Origin' },
    now: { vary: 'Origin, Accept-Encoding' },
  },
  {
    guide: "`req.url` during the response | the sibling's | the app's",
    was: { 'x-url': /(\/index\.html|\.gz)$/ },
    now: ({ url }) => ({ 'x-url': url }),
  },
  {
    guide: "`this` in `setHeaders` | `send`'s stream | `{ req, res }`",
    was: { 'x-this': 'a stream' },
    now: { 'x-this': 'req,res' },
  },
];

const DIFFERENCES = [
  CODINGS,
  RANGES_AND_CONDITIONS,
  PATHS,
  OPTIONS,
  MISSES_AND_ERRORS,
  TYPES,
  HEADERS_AND_HOOKS,
].flat();

/** The rows that no request of the table can show. */
const OUT_OF_REACH = [
  // These need a change during a response, or Windows.
  'A file overwritten during a download | mixed versions | cut off',
  "A Windows short name, such as `/GIT~1/config` | served | not found, unless `dotfiles: 'allow'`",
  // These show at start-up or in the process, and not in a response.
  'A dangling link or unreadable folder | start-up throws | skipped',
  'An unknown option, a missing root, long-lived HTML | silence | a warning',
  'An incomplete custom coding, an invalid `maxAge` | accepted | `TypeError`',
  'Bodies | always read from disk | up to 64 MiB cached',
  // These need a change to a shared module, or version 2.1. version-2.test.js runs their code blocks.
  'A type from `express.static.mime.define()` | used, on Express 4 | ignored',
  '`/app`, when mounted at `/app` | the index in 2.1, 301 in 2.2 | 301',
];

module.exports = { DIFFERENCES, OUT_OF_REACH };
