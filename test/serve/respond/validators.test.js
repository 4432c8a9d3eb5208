const fs = require('node:fs');
const { folder, setTime, text, withSiblings, write } = require('../../support/files');
const { accepting, BROWSER, serve } = require('../../support/http');

const DATA = text('data', 2000);

describe.each([{}, { cache: false }])('with %j', (mode) => {
  test.each(['1970-01-01T00:00:01Z', '1980-01-01', '1985-10-26T08:15:00Z'])(
    'a time that a build fixed at %s is no validator',
    async (time) => {
      const root = folder({ 'index.html': 'new' });
      setTime(root, 'index.html', time);
      const { get } = await serve(root, mode);
      const date = new Date(time).toUTCString();
      for (const headers of [{ 'if-modified-since': date }, { 'if-range': date, range: 'bytes=1-' }]) {
        expect(await get('/', headers)).toMatchObject({ status: 200, text: 'new' });
      }
      expect((await get('/', { 'if-unmodified-since': date })).status).toBe(200);
      expect((await get('/', { 'if-unmodified-since': date, range: 'bytes=1-' })).status).toBe(412);
    },
  );

  test('a time from 1990 on is one', async () => {
    const root = folder({ 'index.html': 'page' });
    setTime(root, 'index.html', '1990-01-01');
    const { get } = await serve(root, mode);
    expect((await get('/', { 'if-modified-since': (await get('/')).headers['last-modified'] })).status).toBe(304);
  });

  test.each(['identity', 'gzip', 'br'])(
    'a range with If-Match is one of the %s variant that it names',
    async (coding) => {
      const { get } = await serve(withSiblings('d.bin', DATA), mode);
      const whole = await get('/d.bin', accepting(coding));
      for (const tags of [whole.headers.etag, `"other", ${whole.headers.etag}`]) {
        const part = await get('/d.bin', { ...BROWSER, range: 'bytes=10-19', 'if-match': tags });
        expect(part).toMatchObject({ status: 206, coding, raw: whole.raw.subarray(10, 20) });
      }
      const any = await get('/d.bin', { ...BROWSER, range: 'bytes=10-19', 'if-match': '*' });
      expect(any).toMatchObject({ status: 206, coding: 'identity' });
      expect((await get('/d.bin', { ...BROWSER, range: 'bytes=10-19', 'if-match': '"other"' })).status).toBe(412);
    },
  );
});

test('a weak ETag that was made from a fixed time matches nothing', async () => {
  const root = folder();
  const release = (content) => {
    fs.truncateSync(`${write(root, { big: content })}/big`, 32 * 2 ** 20 + 1);
    setTime(root, 'big', '1980-01-01');
  };
  release('old');
  const { get } = await serve(root);
  const { etag } = (await get('/big', {}, 'HEAD')).headers;
  release('new');
  for (const headers of [{ 'if-none-match': etag }, { 'if-range': etag, range: 'bytes=1-' }]) {
    expect((await get('/big', headers, 'HEAD')).status).toBe(200);
  }
  expect((await get('/big', { 'if-match': etag, range: 'bytes=1-' }, 'HEAD')).status).toBe(412);
});

describe('a page with a long cache lifetime', () => {
  const noCacheIf = (isPage) => ({
    maxAge: '1y',
    setHeaders: (res, ...rest) => isPage(res, ...rest) && res.setHeader('Cache-Control', 'no-cache'),
  });
  const saying = (value) => ({ setHeaders: (res) => res.setHeader('Cache-Control', value) });
  test.each([
    ['a hook that expects .gz', noCacheIf((res, file) => /\.html(\.gz)?$/.test(file)), true],
    ["a hook that goes by the request's path", noCacheIf((res) => res.req.path.includes('.html')), true],
    ['the fallback', { maxAge: '1y', fallback: true }, true],
    ['31 days from a hook', saying('max-age=2678400'), true],
    ['a hook that goes by originalPath', noCacheIf((...args) => args[3].originalPath.endsWith('.html')), false],
    ['30 days', { maxAge: '30d' }, false],
    ["a CDN's lifetime alone", saying('s-maxage=31536000, max-age=0'), false],
    ['immutablePaths that asks for it', { immutablePaths: /./ }, false],
  ])('from %s', async (_, options, isWarned) => {
    const files = { ...withSiblings('index.html', DATA), ...withSiblings('b/index.html', DATA), 'a.js': DATA };
    const { get, codes } = await serve(files, options);
    await get('/a.js');
    expect(codes()).toEqual([]);
    for (const url of options.fallback ? ['/x', '/y'] : ['/', '/', '/b/']) {
      await get(url, { ...BROWSER, accept: 'text/html' });
    }
    expect(codes()).toEqual(isWarned ? ['LONG_LIVED_HTML'] : []);
  });
});

test.each([
  [{}, false],
  [{ setHeaders() {} }, true],
])('the warning of a long-lived page names what to use, row %#', async (options, mentionsHook) => {
  const { get, warnings } = await serve({ 'index.html': 'page' }, { maxAge: '1y', ...options });
  await get('/');
  expect(warnings[0].message).toMatch(/immutablePaths or preset/);
  expect(warnings[0].message.includes('setHeaders')).toBe(mentionsHook);
});
