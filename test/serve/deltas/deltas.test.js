const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { compress } = require('serve-precompressed/compress');
const { applyDelta, bundle, deltaName, sha256 } = require('../../support/builds');
const { folder, read, setTime, write } = require('../../support/files');
const { BROWSER, serve } = require('../../support/http');

const [OLD, OLDER] = [bundle('app'), `// older\n${bundle('app')}`];
const NEW = `${OLD}// patched\n`;
const NAME = 'app-22222222.js';
const DELTA = deltaName(NAME, OLD);
const holding = (old) => ({
  'accept-encoding': 'gzip, deflate, br, zstd, dcb, dcz',
  'available-dictionary': `:${sha256(old, 'base64')}:`,
});

async function release({ build, prepare, ...options } = {}) {
  const root = folder({ [NAME]: NEW, 'other-33333333.js': bundle('other'), 'index.html': bundle('page') });
  setTime(root, NAME, '2020-01-01');
  await compress(root, { previous: [OLD, OLDER].map((old) => folder({ 'app-11111111.js': old })), ...build });
  prepare?.(root);
  await sleep(15);
  const site = await serve(root, { enableDeltas: true, maxAge: '1y', ...options });
  return { ...site, ask: (headers, method) => site.get(`/${NAME}`, { ...holding(OLD), ...headers }, method) };
}

describe.each([
  ['from memory', {}],
  ['without the cache', { cache: false }],
  ['live', { live: true }],
  ['with originals deleted', { build: { deleteOriginalAssets: true } }],
])('%s', (_, options) => {
  test('each client gets the delta against the file that it holds, with its own ETag, HEAD and 304', async () => {
    const { ask, get, warnings } = await release(options);
    const [first, second, usual] = [await ask(), await ask(holding(OLDER)), await get(`/${NAME}`, BROWSER)];
    expect([applyDelta(first.raw, OLD), applyDelta(second.raw, OLDER), usual.text]).toEqual([NEW, NEW, NEW]);
    expect([first.coding, second.coding, usual.coding]).toEqual(['dcz', 'dcz', 'br']);
    expect(new Set([first, second, usual].map(({ headers }) => headers.etag)).size).toBe(3);

    const head = await ask({}, 'HEAD');
    const unchanged = await ask({ 'if-none-match': first.headers.etag });
    expect({ ...head.headers, date: 0 }).toEqual({ ...first.headers, date: 0 });
    expect(unchanged.status).toBe(304);
    expect((await ask({ ...holding(OLDER), 'if-none-match': first.headers.etag })).status).toBe(200);
    for (const { headers } of [first, usual, unchanged]) {
      expect(headers).toMatchObject({
        vary: 'Accept-Encoding, Available-Dictionary',
        'use-as-dictionary': 'match="app-*.js"',
      });
    }
    expect(first.headers['content-type']).toBe(usual.headers['content-type']);
    expect((await get('/other-33333333.js', holding(OLD))).headers.vary).toBe('Accept-Encoding');
    expect(warnings).toEqual([]);
  });
});

test('which requests get it', async () => {
  const { ask } = await release();
  const hash = sha256(OLD, 'base64');
  const dictionaries = [
    '',
    hash,
    `:${hash}`,
    `:${hash}:, :${hash}:`,
    `:${sha256(OLD)}:`,
    ':../../a:',
    `:${'A'.repeat(16_000)}:`,
  ];
  for (const [headers, coding] of [
    [{ 'accept-encoding': 'DCZ;q=0.1, br' }, 'dcz'],
    [{ 'accept-encoding': 'dcz' }, 'dcz'],
    [{ 'accept-encoding': 'br, *' }, 'br'],
    [{ 'accept-encoding': 'br, dcb' }, 'br'],
    [{ 'accept-encoding': 'br, dcz;q=0' }, 'br'],
    [holding('unknown'), 'br'],
    ...dictionaries.map((value) => [{ 'available-dictionary': value }, 'br']),
    [{ 'sec-fetch-site': 'same-origin', 'sec-fetch-mode': 'no-cors' }, 'dcz'],
    [{ 'sec-fetch-site': 'cross-site' }, 'dcz'],
    [{ 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate' }, 'dcz'],
    [{ 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'same-origin' }, 'dcz'],
    [{ 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'no-cors' }, 'br'],
    [{ 'sec-fetch-site': 'same-site', 'sec-fetch-mode': 'cors' }, 'br'],
  ]) {
    expect([headers, (await ask(headers)).coding]).toEqual([headers, coding]);
  }
});

test.each([
  ['*', 'cors', 'https://shop.example', 'dcz'],
  ['https://shop.example', 'cors', 'https://shop.example', 'dcz'],
  ['https://shop.example', 'cors', 'https://other.example', 'br'],
  ['*', 'cors', undefined, 'br'],
  ['*', 'no-cors', 'https://shop.example', 'br'],
])('with Access-Control-Allow-Origin: %s, a %s request from %s gets %s', async (allowed, mode, origin, coding) => {
  const { root } = await release();
  const before = (app) => app.use((req, res, next) => (res.set('Access-Control-Allow-Origin', allowed), next()));
  const { get } = await serve(root, { enableDeltas: true, maxAge: '1y' }, { before });
  const headers = {
    ...holding(OLD),
    'sec-fetch-site': 'cross-site',
    'sec-fetch-mode': mode,
    ...(origin && { origin }),
  };
  expect((await get(`/${NAME}`, headers)).coding).toBe(coding);
});

test('a file with deltas and no lifetime gives one warning', async () => {
  const { get, ask, codes } = await release({ maxAge: 0 });
  await get('/other-33333333.js');
  expect(codes()).toEqual([]);
  await get(`/${NAME}`);
  await ask();
  expect(codes()).toEqual(['DELTAS_WITHOUT_LIFETIME']);
});

test('a range never joins a delta with other bytes', async () => {
  const { ask } = await release();
  const { headers, raw } = await ask();
  const range = 'bytes=10-';
  expect(await ask({ range })).toMatchObject({ status: 206, coding: 'identity' });
  expect(await ask({ range, 'if-range': headers.etag })).toMatchObject({ status: 206, raw: raw.subarray(10) });
  expect(await ask({ range, 'if-range': headers.etag, ...holding(OLDER) })).toMatchObject({
    status: 200,
    coding: 'br',
  });
  expect(await ask({ range, 'if-range': headers['last-modified'] })).toMatchObject({ status: 200, coding: 'br' });
});

test('with live, it is sent though it was copied in just before its original', async () => {
  const { ask, root, warnings } = await release({ live: true });
  for (const name of [DELTA, NAME]) {
    setTime(write(root, { [name]: read(root, name) }), name, '2020-01-01');
    await sleep(15);
  }
  expect([(await ask()).coding, warnings]).toEqual(['dcz', []]);
});

test('it is off by default', async () => {
  const { coding, headers } = await (await release({ enableDeltas: undefined })).ask();
  expect([coding, headers.vary, headers['use-as-dictionary']]).toEqual(['br', 'Accept-Encoding', undefined]);
});

describe('a delta is skipped', () => {
  const CHANGED = NEW.replace('patched', 'PATCHED');
  const rewrite = (root) => setTime(write(root, { [NAME]: CHANGED }), NAME, '2020-01-01');

  test.each([
    [
      'its header names another dictionary',
      (root) => write(root, { [DELTA]: read(root, deltaName(NAME, OLDER)) }),
      'DAMAGED_SIBLING',
    ],
    ['it is cut short', (root) => write(root, { [DELTA]: read(root, DELTA).subarray(0, -1) }), 'DAMAGED_SIBLING'],
    ['it is a header alone', (root) => write(root, { [DELTA]: read(root, DELTA).subarray(0, 40) }), 'DAMAGED_SIBLING'],
    ['its original is newer', (root) => setTime(root, NAME, '2020-01-02'), 'STALE_SIBLING'],
  ])('when %s', async (_, prepare, code) => {
    const { ask, codes } = await release({ prepare });
    for (const answer of [await ask(), await ask()]) expect([answer.coding, answer.text]).toEqual(['br', NEW]);
    expect(codes()).toEqual([code]);
  });

  test.each([[{}], [{ verify: 'never' }], [{ live: true }]])(
    'once its original changes, and after refresh (%j)',
    async (options) => {
      const { ask, root, middleware } = await release(options);
      expect((await ask()).coding).toBe('dcz');
      rewrite(root);
      expect((await ask({ 'accept-encoding': 'dcz' })).text).toBe(CHANGED);
      await sleep(15);
      await middleware.refresh();
      expect((await ask({ 'accept-encoding': 'dcz' })).text).toBe(CHANGED);
    },
  );

  test('when its file was rebuilt without it before a refresh, but not when it was only copied in', async () => {
    const { ask, root, middleware } = await release({ verify: 'never' });
    const landing = async (name, content) => {
      setTime(write(root, { [name]: content }), name, '2020-01-01');
      await sleep(15);
      await middleware.refresh();
    };
    await landing(DELTA, read(root, DELTA));
    await landing(NAME, NEW);
    expect((await ask()).coding).toBe('dcz');
    await sleep(1100);
    await landing(NAME, CHANGED);
    expect((await ask({ 'accept-encoding': 'dcz' })).text).toBe(CHANGED);
  });

  test('when a sibling shows that the original changed before start-up', async () => {
    expect((await (await release({ prepare: rewrite, verify: 'always' })).ask()).text).toBe(CHANGED);
  });

  test('when it is gone, or is all that is left of its file', async () => {
    const { ask, root } = await release();
    fs.rmSync(path.join(root, deltaName(NAME, OLDER)));
    expect((await ask(holding(OLDER))).coding).toBe('br');
    for (const extension of ['', '.br', '.gz']) fs.rmSync(path.join(root, NAME + extension));
    expect((await ask()).status).toBe(404);
  });
});

describe('Use-As-Dictionary', () => {
  const headerFor = async (name, options, url = `/${encodeURIComponent(name)}`) => {
    const { get } = await serve({ [name]: 'x' }, { enableDeltas: true, maxAge: '1d', ...options });
    const { status, headers } = await get(url, { accept: 'text/html' });
    expect(status).toBe(200);
    return headers['use-as-dictionary'];
  };

  test.each([
    ['app-Bx_9-aQz.js', 'match="app-*.js"'],
    ['12.3f9c1b2d.chunk.js', 'match="12.*.chunk.js"'],
    ['ü "b"-3f9c1b2d.js', 'match="%C3%BC%20%22b%22-*.js"'],
    ['(a)+[id]:*{}?#\n-3f9c1b2d.js', String.raw`match="\\(a\\)%2B%5Bid%5D%3A\\*%7B%7D%3F%23%0A-*.js"`],
    ['app.js', undefined],
    ['jquery-validate.js', undefined],
  ])('%j gets %s', async (name, expected) => {
    expect(await headerFor(name)).toBe(expected);
  });

  const saying = (value) => ({ setHeaders: (res) => res.setHeader('Cache-Control', value) });
  test.each([
    [{ maxAge: 0 }, false],
    [{ cacheControl: false }, false],
    [{ maxAge: 0, immutablePaths: /app/ }, true],
    [saying('private, max-age=60'), true],
    [saying('s-maxage=60, max-age=0'), false],
    [saying('max-age=60, no-cache'), false],
  ])('needs a lifetime: %j', async (options, isSet) => {
    expect(await headerFor(NAME, options)).toBe(isSet ? 'match="app-*.js"' : undefined);
  });

  test.each([
    [{ index: NAME }, '/'],
    [{ fallback: NAME }, '/users/1'],
  ])('needs a URL that names the file: %j', async (options, url) => {
    expect(await headerFor(NAME, options, url)).toBeUndefined();
  });
});
