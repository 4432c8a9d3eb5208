const fs = require('node:fs');
const { brotli, folder, gzip, setTime, text, withSiblings, write } = require('../../support/files');
const { accepting, BROWSER, serve } = require('../../support/http');

const SCRIPT = text('script');
const setFirst = (name, value) => (app) => app.use((req, res, next) => res.setHeader(name, value) && next());

describe.each([{}, { cache: false }])('with %j', (mode) => {
  test.each([
    ['a.js', 'br', 'text/javascript; charset=UTF-8'],
    ['a.js', 'identity', 'text/javascript; charset=utf-8'],
    ['a.wasm', 'br', 'application/wasm'],
    ['game.data', 'gzip', 'application/octet-stream'],
    ['json', 'gzip', 'application/octet-stream'],
  ])('%s as %s is %s', async (name, coding, type) => {
    const { get } = await serve(withSiblings(name, SCRIPT), mode);
    expect((await get(`/${name}`, accepting(coding))).headers['content-type']).toBe(type);
  });

  test.each([
    ['content-type', 'text/x-mine'],
    ['etag', '"mine"'],
    ['cache-control', 'no-store'],
  ])("the app's own %s stays", async (name, value) => {
    const options = { ...mode, immutablePaths: /./ };
    const { get } = await serve(withSiblings('a.js', SCRIPT), options, { before: setFirst(name, value) });
    expect(await get('/a.js')).toMatchObject({ coding: 'br', headers: { [name]: value } });
  });

  test('Vary grows on every answer for a file with siblings, and on no other', async () => {
    const files = { ...withSiblings('a.js', SCRIPT), 'logo.png': 'png' };
    const { get } = await serve(files, mode, { before: setFirst('Vary', 'Origin') });
    const { etag } = (await get('/a.js')).headers;
    for (const headers of [BROWSER, {}, { range: 'bytes=0-1' }, { ...BROWSER, 'if-none-match': etag }]) {
      expect((await get('/a.js', headers)).headers.vary).toBe('Origin, Accept-Encoding');
    }
    expect((await get('/logo.png')).headers.vary).toBe('Origin');
    expect((await (await serve(files, mode)).get('/logo.png')).headers).not.toHaveProperty('vary');
  });

  test('setHeaders runs once with the file sent, and its values win', async () => {
    const calls = [];
    const setHeaders = (res, file, stat, details) => {
      calls.push([file, stat.size, details]);
      res.setHeader('Cache-Control', 'private').setHeader('Content-Type', 'text/x-mine').setHeader('Vary', 'Cookie');
    };
    const { get, root } = await serve(withSiblings('a.js', SCRIPT), { ...mode, setHeaders, immutablePaths: /./ });
    const { headers } = await get('/a.js');
    await get('/a.js', {});
    await get('/none.js');
    expect(headers).toMatchObject({
      'cache-control': 'private',
      'content-type': 'text/x-mine',
      vary: 'Cookie, Accept-Encoding',
    });
    expect(calls).toEqual([
      [
        `${root}/a.js.br`,
        brotli(SCRIPT).length,
        { originalPath: `${root}/a.js`, encoding: 'br', originalSize: SCRIPT.length },
      ],
      [
        `${root}/a.js`,
        SCRIPT.length,
        { originalPath: `${root}/a.js`, encoding: 'identity', originalSize: SCRIPT.length },
      ],
    ]);
  });

  test('setHeaders gets no originalSize for a lone sibling', async () => {
    const setHeaders = jest.fn();
    const { get } = await serve({ 'a.js.gz': gzip(SCRIPT) }, { ...mode, setHeaders });
    for (const headers of [BROWSER, {}]) await get('/a.js', headers);
    expect(setHeaders.mock.calls.map((call) => call[3].originalSize)).toEqual([undefined, undefined]);
  });

  test('nor for a sibling that an empty original stands in for', async () => {
    const setHeaders = jest.fn();
    const { get } = await serve({ 'a.js': '', 'a.js.gz': gzip(SCRIPT) }, { ...mode, setHeaders });
    for (const headers of [BROWSER, {}]) await get('/a.js', headers);
    expect(setHeaders.mock.calls.map((call) => call[3].originalSize)).toEqual([undefined, 0]);
  });

  test('immutablePaths goes by the file served, on every request', async () => {
    const files = { ...withSiblings('assets/a b.js', SCRIPT), 'index.html': 'page' };
    const { get } = await serve(
      files,
      { ...mode, immutablePaths: /^\/assets\/a b\.js$/g, maxAge: '1h' },
      { mount: '/app' },
    );
    for (const coding of ['br', 'identity']) {
      const { headers } = await get('/app/assets/a%20b.js', accepting(coding));
      expect(headers['cache-control']).toBe('public, max-age=31536000, immutable');
    }
    expect((await get('/app/')).headers['cache-control']).toBe('public, max-age=3600');
  });

  describe('the ETag', () => {
    test('is strong and differs between codings', async () => {
      const { get } = await serve(withSiblings('a.js', SCRIPT), mode);
      const tags = [];
      for (const coding of ['br', 'gzip', 'identity']) tags.push((await get('/a.js', accepting(coding))).headers.etag);
      expect(new Set(tags).size).toBe(3);
      for (const tag of tags) expect(tag).toMatch(/^"[\w-]+"$/);
    });

    test('changes with the content when size and time do not', async () => {
      const root = folder({ 'index.html': 'old' });
      setTime(root, 'index.html', 1000);
      const running = await serve(root, mode);
      const { headers } = await running.get('/');
      setTime(write(root, { 'index.html': 'new' }), 'index.html', 1000);
      const validators = { 'if-none-match': headers.etag, 'if-modified-since': headers['last-modified'] };
      for (const { get } of [running, await serve(root, mode)]) {
        expect(await get('/', validators)).toMatchObject({ status: 200, text: 'new' });
      }
    });

    test('holds on a replica whose files have other times', async () => {
      const files = withSiblings('a.js', SCRIPT);
      const other = folder(files);
      for (const name of Object.keys(files)) setTime(other, name, 1000);
      const { etag } = (await (await serve(files, mode)).get('/a.js')).headers;
      const response = await (await serve(other, mode)).get('/a.js', { ...BROWSER, 'if-none-match': etag });
      expect(response).toMatchObject({ status: 304, coding: 'identity', headers: { etag } });
    });

    test('is weak above 32 MiB, and still differs between codings', async () => {
      const root = folder({ 'a.bin': '', 'a.bin.gz': '' });
      for (const name of ['a.bin', 'a.bin.gz']) {
        fs.truncateSync(`${root}/${name}`, 32 * 2 ** 20 + 1);
        setTime(root, name, 4096);
      }
      const { get } = await serve(root, mode);
      expect((await get('/a.bin', {}, 'HEAD')).headers.etag).toBe('W/"2000001-1000"');
      expect((await get('/a.bin', BROWSER, 'HEAD')).headers.etag).toBe('W/"2000001-1000-gzip"');
    });

    test('is absent with etag: false', async () => {
      const { get } = await serve(withSiblings('a.js', SCRIPT), { ...mode, etag: false });
      expect((await get('/a.js')).headers).not.toHaveProperty('etag');
    });
  });

  describe('a URL that names a compressed file', () => {
    test('gets its raw bytes', async () => {
      const { get } = await serve(withSiblings('a.js', SCRIPT), { ...mode, encodedPaths: /^\/Build\// });
      const response = await get('/a.js.gz');
      expect(response).toMatchObject({
        coding: 'identity',
        raw: gzip(SCRIPT),
        headers: { 'content-type': 'application/gzip' },
      });
      expect(response.headers).not.toHaveProperty('vary');
    });

    test.each([
      ['game.wasm.br', brotli, 'br', 'application/wasm'],
      ['game.data.gz', gzip, 'gzip', 'application/octet-stream'],
      ['logo.svgz', gzip, 'gzip', 'image/svg+xml'],
    ])('gets its coding and inner type under encodedPaths: %s', async (name, encode, coding, type) => {
      const files = { [name]: encode(SCRIPT), 'plain.txt': 'plain' };
      const { get } = await serve(files, { ...mode, enableBrotli: false, encodedPaths: () => true });
      const headers = { 'content-type': type, vary: 'Accept-Encoding' };
      expect(await get(`/${name}`)).toMatchObject({ coding, text: SCRIPT, headers });
      expect(await get(`/${name}`, {})).toMatchObject({ coding: 'identity', text: SCRIPT, headers });
      expect((await get('/plain.txt')).text).toBe('plain');
    });
  });
});

test.each(['lib.umd.cjs', 'LIB.CJS', 'a.mjs'])('%s has the type of a .js file, in each coding', async (name) => {
  const { get } = await serve({ ...withSiblings(name, 'script'), ...withSiblings('a.js', 'script') });
  for (const headers of [undefined, {}]) {
    const types = [await get(`/${name}`, headers), await get('/a.js', headers)].map(
      (res) => res.headers['content-type'],
    );
    expect(types).toEqual([types[1], expect.stringMatching(/^text\/javascript/)]);
  }
});
