const fs = require('node:fs');
const zlib = require('node:zlib');
const { brotli, gzip, noise, siblings, text, withSiblings } = require('../../support/files');
const { accepting, BROWSER, serve } = require('../../support/http');

const SCRIPT = text('script');
const DEFLATE = { encodingName: 'deflate', fileExtension: 'zz' };

describe('the coding', () => {
  const ALL = BROWSER['accept-encoding'];
  test.each([
    [ALL, {}, 'br'],
    [ALL, { enableBrotli: false }, 'gzip'],
    [ALL, { enableBrotli: false, enableZstd: true }, 'zstd'],
    [ALL, { enableZstd: true }, 'br'],
    [ALL, { customCompressions: [DEFLATE] }, 'deflate'],
    [ALL, { customCompressions: [{ ...DEFLATE, fileExtension: '.zz' }] }, 'deflate'],
    [ALL, { enableBrotli: false, customCompressions: [{ encodingName: 'br', fileExtension: 'br' }] }, 'br'],
    [ALL, { orderPreference: ['gz'] }, 'gzip'],
    [ALL, { enableZstd: true, orderPreference: ['nonsense', 'zst'] }, 'zstd'],
    ['gzip', { orderPreference: ['br', 'gz'] }, 'gzip'],
    ['gzip, br;q=0.1', { orderPreference: ['br'] }, 'br'],
    ['gzip, br;q=0', { orderPreference: ['br'] }, 'gzip'],
    ['gzip, br;q=0.9', {}, 'gzip'],
    ['br;q=0, *', {}, 'gzip'],
    ['*', {}, 'br'],
    ['identity;q=1, *;q=0', {}, 'identity'],
    ['identity, gzip;q=0.5', {}, 'identity'],
    ['deflate, gzip;q=0.5', {}, 'gzip'],
    ['BR', {}, 'br'],
    ['X-GZIP;q=0.5', {}, 'gzip'],
    ['x-gzip;q=0, br;q=0, *', {}, 'identity'],
    ['ax-gzip, x-gzipped', {}, 'identity'],
    ['*;q=0', {}, 'identity'],
    ['', {}, 'identity'],
    [undefined, {}, 'identity'],
    [`${'x,'.repeat(8000)}gzip`, {}, 'gzip'],
    [`gzip,${' ;'.repeat(8000)}`, {}, 'gzip'],
  ])('row %#', async (header, options, coding) => {
    const { get } = await serve(withSiblings('a.js', SCRIPT, ['gz', 'br', 'zst', 'zz']), options);
    const response = await get('/a.js', header === undefined ? {} : accepting(header));
    expect(response).toMatchObject({ status: 200, coding, text: SCRIPT, headers: { vary: 'Accept-Encoding' } });
  });

  test('is the next candidate when a sibling is deleted after start-up', async () => {
    const { get, root } = await serve(withSiblings('a.js', SCRIPT));
    expect((await get('/a.js')).coding).toBe('br');
    fs.rmSync(`${root}/a.js.br`);
    expect(await get('/a.js')).toMatchObject({ coding: 'gzip', text: SCRIPT });
  });

  test('takes another extension from a custom entry with a built-in name', async () => {
    const files = { 'a.js': SCRIPT, 'a.js.gzip': gzip(SCRIPT), ...withSiblings('b.js', SCRIPT, ['gz']) };
    const { get } = await serve(files, { customCompressions: [{ encodingName: 'gzip', fileExtension: 'gzip' }] });
    expect((await get('/a.js')).coding).toBe('gzip');
    expect((await get('/b.js')).coding).toBe('identity');
  });
});

describe.each([{}, { cache: false }, { live: true }])('with %j', (mode) => {
  test.each([
    ['jquery.gzip.js', '/jquery.gzip.js'],
    ['hello', '/hello'],
    ['a b.js', '/a%20b.js'],
    ['p%25q.js', '/p%2525q.js?v=1'],
    ['q?#.js', '/q%3F%23.js'],
    ['ü/日本.js', '/%C3%BC/%E6%97%A5%E6%9C%AC.js'],
    ['__proto__', '/__proto__'],
    ['constructor/toString', '/constructor/toString'],
    ['x/a.js', '//x/./y/../a.js'],
    ['x.gz/a.js', '/x.gz%2Fa.js'],
    ['a.js', 'http://example.test/a.js'],
  ])('the sibling of %s is found at %s', async (name, url) => {
    const { get } = await serve(withSiblings(name, SCRIPT, ['gz']), mode);
    expect(await get(url)).toMatchObject({ status: 200, coding: 'gzip', text: SCRIPT });
  });

  test.each([
    ['/', {}, 'index.html'],
    ['/docs/?x=1', {}, 'docs/index.html'],
    ['/', { index: true }, 'index.html'],
    ['/', { index: ['none.html', 'home.html'] }, 'home.html'],
    ['/', { indexFromEmptyFile: 'home.html' }, 'home.html'],
    ['/', { serveStatic: { index: 'home.html' } }, 'index.html'],
    ['/', { index: false, serveStatic: { index: 'home.html' } }, 'home.html'],
    ['/other/', { serveStatic: { index: 'home.html' } }, 'other/home.html'],
    ['/about', { extensions: ['htm', 'html'] }, 'about.html'],
    ['/lone/', {}, 'lone/index.html'],
  ])('%s with %j is %s, compressed', async (url, options, name) => {
    const names = ['index.html', 'home.html', 'about.html', 'docs/index.html', 'other/home.html'];
    const files = Object.assign(
      siblings('lone/index.html', 'lone/index.html'),
      ...names.map((each) => withSiblings(each, each)),
    );
    const { get } = await serve(files, { ...mode, ...options });
    expect(await get(url)).toMatchObject({
      coding: 'br',
      text: name,
      headers: { 'content-type': 'text/html; charset=UTF-8' },
    });
  });

  test('a folder redirects to its slash, also at the mount', async () => {
    const { get } = await serve({ 'docs/index.html': 'docs', 'docs.gz': gzip('no') }, mode, { mount: '/app' });
    expect(await get('/app?x=1')).toMatchObject({ status: 301, headers: { location: '/app/?x=1' } });
    expect(await get('/app/docs')).toMatchObject({
      status: 301,
      coding: 'identity',
      headers: { location: '/app/docs/' },
    });
  });

  test('any bytes come back exactly', async () => {
    const bytes = Buffer.concat([Buffer.from('\ufeffa\r\nb', 'utf16le'), noise(200_000)]);
    const { get } = await serve({ ...withSiblings('a.txt', bytes), 'empty.txt': '' }, mode);
    for (const coding of ['br', 'gzip', 'identity']) {
      expect((await get('/a.txt', accepting(coding))).body.equals(bytes)).toBe(true);
    }
    expect(await get('/empty.txt')).toMatchObject({ status: 200, text: '' });
  });
});

describe('a lone sibling', () => {
  test.each(['br', 'gz', 'zz'])('in .%s is decoded for a client that does not accept it', async (extension) => {
    const page = text('page', 20_000);
    const { get } = await serve(siblings('index.html', page, [extension]), { customCompressions: [DEFLATE] });
    const encoded = await get('/');
    const decoded = await get('/', { range: 'bytes=0-9' });
    expect(decoded).toMatchObject({
      status: 200,
      coding: 'identity',
      text: page,
      headers: { vary: 'Accept-Encoding' },
    });
    expect(decoded.headers).not.toHaveProperty('accept-ranges');
    expect(decoded.headers.etag).toBe(encoded.headers.etag.replace(/"$/, '-decoded"'));
  });

  test('gives a range of its compressed bytes to a client that accepts it', async () => {
    const files = siblings('a.js', SCRIPT, ['br']);
    const answer = await (await serve(files)).get('/a.js', { 'accept-encoding': 'br', range: 'bytes=0-9' });
    expect([answer.status, answer.coding, answer.raw]).toEqual([206, 'br', files['a.js.br'].subarray(0, 10)]);
  });

  test('in zstd is decoded where Node can, and passed on elsewhere', async () => {
    const { get } = await serve(siblings('a.js', SCRIPT, ['zst']), { enableZstd: true });
    expect(await get('/a.js')).toMatchObject({ coding: 'zstd', text: SCRIPT });
    expect((await get('/a.js', {})).text).toBe(zlib.zstdDecompress ? SCRIPT : 'passed on /a.js');
  });

  test('answers HEAD, 304 and preconditions when decoded', async () => {
    const { get } = await serve(siblings('a.js', SCRIPT, ['br']));
    const { status, headers } = await get('/a.js', {}, 'HEAD');
    expect(status).toBe(200);
    expect((await get('/a.js', { 'if-none-match': headers.etag })).status).toBe(304);
    expect((await get('/a.js', { 'if-match': headers.etag })).text).toBe(SCRIPT);
    expect((await get('/a.js', { 'if-match': '"no"' })).status).toBe(412);
    expect((await get('/a.js', { 'if-unmodified-since': new Date(0).toUTCString() })).status).toBe(412);
  });

  test('is not labelled encoded by a hook that goes by its name', async () => {
    const setHeaders = (res, file) => file.endsWith('.br') && res.setHeader('Content-Encoding', 'br');
    const { get } = await serve(siblings('a.js', SCRIPT, ['br']), { setHeaders });
    expect(await get('/a.js', {})).toMatchObject({ coding: 'identity', text: SCRIPT });
  });

  test.each([
    ['garbage', () => 'not brotli'],
    ['empty', () => ''],
    ['cut short', () => brotli(SCRIPT).subarray(0, -5)],
  ])('that is %s is passed on, with one warning', async (_, bytes) => {
    const { get, codes } = await serve({ 'a.js.br': bytes() });
    for (const headers of [{}, {}, BROWSER]) {
      const response = await get('/a.js', headers);
      expect(response).toMatchObject({ status: 404, text: 'passed on /a.js' });
      expect(response.headers).not.toHaveProperty('etag');
    }
    expect(codes()).toEqual(['DAMAGED_SIBLING']);
  });

  test('that is damaged gives way to another', async () => {
    const { get } = await serve({ 'a.js.br': 'not brotli', 'a.js.gz': gzip(SCRIPT) });
    expect((await get('/a.js', {})).text).toBe(SCRIPT);
  });

  test('that breaks after the first byte ends the connection', async () => {
    const { get } = await serve({ 'a.bin.gz': gzip(noise(2_000_000)).subarray(0, 1_500_000), 'b.txt': 'alive' });
    await expect(get('/a.bin', {})).rejects.toThrow(/aborted|hang up/);
    expect((await get('/b.txt')).text).toBe('alive');
  });
});

describe('a range', () => {
  const DATA = Buffer.from(text('data', 2000));
  const RANGE = { ...accepting('gzip'), range: 'bytes=100-199' };
  const start = (options) => serve({ ...withSiblings('d.bin', DATA, ['gz']), 'plain.bin': DATA }, options);

  test('counts in the bytes of the original', async () => {
    const { get } = await start();
    const response = await get('/d.bin', RANGE);
    expect(response).toMatchObject({ status: 206, coding: 'identity', headers: { vary: 'Accept-Encoding' } });
    expect(response.raw).toEqual(DATA.subarray(100, 200));
  });

  test('counts in encoded bytes when identity is refused', async () => {
    const { get } = await start();
    const response = await get('/d.bin', { ...RANGE, ...accepting('gzip, identity;q=0') });
    expect(response).toMatchObject({ status: 206, coding: 'gzip', raw: gzip(DATA).subarray(100, 200) });
  });

  test.each(['identity', 'gzip'])('resumes the %s bytes that If-Range names', async (coding) => {
    const { get } = await start();
    const whole = await get('/d.bin', accepting(coding));
    const part = await get('/d.bin', { ...RANGE, 'if-range': whole.headers.etag });
    expect(part).toMatchObject({ status: 206, coding, raw: whole.raw.subarray(100, 200) });
  });

  test('is ignored when If-Range cannot tell the codings apart', async () => {
    const { get } = await start();
    const { headers } = await get('/d.bin');
    for (const validator of ['"other"', headers['last-modified']]) {
      expect(await get('/d.bin', { ...RANGE, 'if-range': validator })).toMatchObject({ status: 200, coding: 'gzip' });
    }
    const unaccepted = await get('/d.bin', { range: RANGE.range, 'if-range': headers.etag });
    expect(unaccepted).toMatchObject({ status: 200, coding: 'identity' });

    const sharedTag = await start({ setHeaders: (res) => res.setHeader('ETag', '"mine"') });
    expect((await sharedTag.get('/d.bin', { ...RANGE, 'if-range': '"mine"' })).status).toBe(200);
  });

  test('may be resumed by date when the file has no siblings', async () => {
    const { get } = await start();
    const { headers } = await get('/plain.bin');
    expect((await get('/plain.bin', { ...RANGE, 'if-range': headers['last-modified'] })).status).toBe(206);
  });

  test('changes nothing with acceptRanges: false', async () => {
    const { get } = await start({ acceptRanges: false });
    expect(await get('/d.bin', RANGE)).toMatchObject({ status: 200, coding: 'gzip' });
  });
});
