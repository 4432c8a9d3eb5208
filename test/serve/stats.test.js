const fs = require('node:fs');
const { Readable } = require('node:stream');
const { setTimeout: sleep } = require('node:timers/promises');
const { compress } = require('serve-precompressed/compress');
const { bundle, sha256 } = require('../support/builds');
const { folder, gzip, noise, siblings, spyOn, text, withSiblings, write } = require('../support/files');
const { accepting, BROWSER, serve, stall } = require('../support/http');

const SCRIPT = text('script');
const FILES = { ...withSiblings('a.js', SCRIPT), ...siblings('lone.js', SCRIPT, ['gz']), 'docs/404.html': 'missing' };
const NONE = { responses: 0, bytes: 0 };
const AT_START = {
  encodings: { br: NONE, gzip: NONE, identity: NONE },
  notModified: 0,
  warnings: {},
  cache: { hits: 0, misses: 0, evictions: 0, bytes: 0, files: 0 },
};

test('each call gives a new, plain JSON object', async () => {
  const { stats } = (await serve(FILES)).middleware;
  const first = stats();
  expect(JSON.parse(JSON.stringify(first))).toEqual(AT_START);
  Object.assign(first.encodings.br, { responses: 7 });
  Object.assign(first.warnings, { mine: 7 });
  Object.assign(first.cache, { hits: 7 });
  expect(stats()).toStrictEqual(AT_START);
});

describe.each([true, false])('with cache: %s', (cache) => {
  test('the counts are what the clients received', async () => {
    const fallback = { file: 'docs/404.html', status: 404 };
    const after = (app) => app.post('/send', (req, res, next) => middleware.sendFile(req, res, 'a.js').catch(next));
    const { get, middleware } = await serve(FILES, { cache, fallback }, { after });
    const answers = [
      await get('/a.js'),
      await get('/a.js'),
      await get('/a.js', accepting('gzip')),
      await get('/a.js', {}),
      await get('/a.js', { range: 'bytes=5-14' }),
      await get('/a.js', BROWSER, 'HEAD'),
      await get('/send', BROWSER, 'POST'),
      await get('/none', { accept: 'text/html' }),
    ];
    const totalsOf = (coding) => {
      const sent = answers.filter((answer) => answer.coding === coding);
      return { responses: sent.length, bytes: sent.reduce((sum, { raw }) => sum + raw.length, 0) };
    };
    expect((await get('/a.js', { ...BROWSER, 'if-none-match': answers[0].headers.etag })).status).toBe(304);
    expect(middleware.stats()).toMatchObject({
      encodings: { br: totalsOf('br'), gzip: totalsOf('gzip'), identity: totalsOf('identity') },
      notModified: 1,
    });
    expect(totalsOf('br').responses).toBe(4);
  });

  test('a request that gets no file counts nowhere, and adds no key', async () => {
    const { get, middleware } = await serve({ ...FILES, empty: '' }, { cache });
    for (const url of ['/none', '/docs', '/.env', '/%zz']) await get(url, accepting('mine, __proto__'));
    await get('/a.js', { range: 'bytes=99999-' });
    await get('/a.js', { 'if-match': '"other"' });
    expect(middleware.stats()).toMatchObject({ ...AT_START, cache: { hits: 0, misses: 0 } });
    expect(Object.keys(middleware.stats().encodings)).toEqual(['br', 'gzip', 'identity']);
  });
});

test('a decoded body counts as identity, and announces no length', async () => {
  const { get, middleware } = await serve(FILES);
  expect((await get('/lone.js', {})).text).toBe(SCRIPT);
  expect(middleware.stats().encodings).toEqual({ br: NONE, gzip: NONE, identity: { responses: 1, bytes: 0 } });
});

test('a delta, and a coding that only encodedPaths sends, each have a key', async () => {
  const [old, name] = [bundle('app'), 'app-BEwfV51V.js'];
  const root = folder({ [name]: `${old}// new`, ...siblings('game.wasm', SCRIPT, ['zst']) });
  await compress(root, { previous: folder({ 'app-DHZrfCZh.js': old }), cacheDir: false });
  const { get, middleware } = await serve(root, { enableDeltas: true, maxAge: '1d', encodedPaths: /zst$/ });
  const delta = await get(`/${name}`, { ...accepting('dcz'), 'available-dictionary': `:${sha256(old, 'base64')}:` });
  const game = await get('/game.wasm.zst');
  expect(middleware.stats().encodings).toMatchObject({
    dcz: { responses: 1, bytes: delta.raw.length },
    zstd: { responses: 1, bytes: game.raw.length },
  });
});

test.each([
  ['streamed', 'a', (content) => content, 'the new'.length],
  ['decoded', 'a.gz', gzip, 0],
])('a %s response that starts over counts once', async (_, name, encode, bytes) => {
  const root = folder({ [name]: encode('old') });
  const seen = [];
  function setHeaders() {
    if (seen.push(middleware.stats().encodings.identity) === 1) write(root, { [name]: encode('the new') });
  }
  const { get, middleware } = await serve(root, { cache: { maxFileBytes: 0 }, setHeaders });
  expect([(await get('/a', {})).text, seen]).toEqual(['the new', [NONE, NONE]]);
  expect(middleware.stats()).toMatchObject({ encodings: { identity: { responses: 1, bytes } }, cache: { misses: 1 } });
});

test('a download counts once it has begun, and not again when it is cut off', async () => {
  const size = 24 * 2 ** 20;
  const { port, root, middleware } = await serve({ big: Buffer.alloc(size) });
  const client = await stall(port, '/big');
  expect(middleware.stats().encodings.identity).toEqual({ responses: 1, bytes: size });
  fs.truncateSync(`${root}/big`, 10);
  await client.toArray().catch(() => {});
  expect(middleware.stats().encodings.identity).toEqual({ responses: 1, bytes: size });
});

test('so does one from a virtual file system, which is imitated here', async () => {
  const { get, middleware } = await serve({ a: noise(2000) }, { cache: false });
  async function* failing() {
    yield noise(1000);
    await sleep(10);
    throw new Error('the archive is damaged');
  }
  spyOn(fs, 'createReadStream').mockImplementation(() => Readable.from(failing(), { objectMode: false }));
  await expect(get('/a')).rejects.toThrow();
  expect(middleware.stats().encodings.identity).toEqual({ responses: 1, bytes: 2000 });
});

test('the cache counts hits, misses and evictions, and shows what it holds', async () => {
  const files = { a: noise(400, 'a'), b: noise(400, 'b'), c: noise(300, 'c'), large: noise(2000) };
  const { get, root, middleware } = await serve(files, { cache: { maxBytes: 1000 } });
  async function after(...request) {
    await get(...request);
    const { hits, misses, evictions, bytes, files } = middleware.stats().cache;
    return `${hits} hits, ${misses} misses, ${evictions} evicted, ${bytes} bytes in ${files}`;
  }
  expect(await after('/a')).toBe('0 hits, 1 misses, 0 evicted, 400 bytes in 1');
  expect(await after('/a')).toBe('1 hits, 1 misses, 0 evicted, 400 bytes in 1');
  expect(await after('/a', {}, 'HEAD')).toBe('1 hits, 1 misses, 0 evicted, 400 bytes in 1');
  expect(await after('/b')).toBe('1 hits, 2 misses, 0 evicted, 800 bytes in 2');
  expect(await after('/c')).toBe('1 hits, 3 misses, 1 evicted, 700 bytes in 2');
  expect(await after('/large')).toBe('1 hits, 4 misses, 1 evicted, 700 bytes in 2');
  expect(await after('/c', { range: 'bytes=0-1' })).toBe('1 hits, 5 misses, 1 evicted, 700 bytes in 2');
  // A new version takes the place of the old, which is no eviction.
  write(root, { c: noise(100) });
  expect(await after('/c')).toBe('1 hits, 6 misses, 1 evicted, 500 bytes in 2');
});

test('a large body evicts as many small ones as it needs to stay within maxBytes', async () => {
  const small = Object.fromEntries([...'abcdefghij'].map((name) => [name, noise(100, name)]));
  const { get, middleware } = await serve({ ...small, large: noise(750) }, { cache: { maxBytes: 1000 } });
  for (const name of [...Object.keys(small), 'large']) await get(`/${name}`);
  expect(middleware.stats().cache).toMatchObject({ evictions: 8, bytes: 950, files: 3 });
});

test('without a cache, its counts stay at zero', async () => {
  const { get, middleware } = await serve(FILES, { cache: false });
  expect([(await get('/a.js')).status, middleware.stats().cache]).toEqual([200, AT_START.cache]);
});

test('warnings are counted by their code, those of start-up too', async () => {
  const { get, root, middleware } = await serve(FILES, { enableBrotly: true, inndex: false });
  write(root, { 'a.js': 'changed' });
  for (let round = 0; round < 3; round++) await get('/a.js');
  expect(middleware.stats().warnings).toEqual({
    SERVE_PRECOMPRESSED_UNKNOWN_OPTION: 2,
    SERVE_PRECOMPRESSED_STALE_SIBLING: 1,
  });
});
