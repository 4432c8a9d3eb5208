const express = require('express');
const expressStaticGzip = require('../..');
const { folder, gzip, openFilesIn, siblings, text, until, withSiblings } = require('../support/files');
const { accepting, BROWSER, listen, stall } = require('../support/http');

const PAGE = text('page');
const LARGE = 24 * 2 ** 20;
const FILES = () => ({
  ...withSiblings('public/page.html', PAGE),
  ...withSiblings('public/100% a?#.txt', PAGE),
  ...siblings('public/lone.html', PAGE),
  ...withSiblings('public/.env', 'secret'),
  'public/docs/index.html': PAGE,
  'public/docs/.gz': gzip('secret'),
  ...withSiblings('secret', 'secret'),
  'public.gz': gzip('secret'),
});

/** `/send?name=` sends that file after `prepare(res)`. A rejection's status and what it left on the response come back. */
async function start(options, prepare = () => {}, files = FILES()) {
  const root = `${folder(files)}/public`;
  const middleware = expressStaticGzip(root, { enableBrotli: true, ...options });
  const outcomes = [];
  const app = express().disable('x-powered-by');
  app.all('/send', async (req, res) => {
    prepare(res);
    try {
      await middleware.sendFile(req, res, req.query.name);
      outcomes.push({ isEnded: res.writableEnded && res.writableLength === 0 });
    } catch (error) {
      res.end(JSON.stringify({ rejected: error.status, status: res.statusCode, headers: res.getHeaders() }));
    }
  });
  const server = await listen(app.use(middleware));
  const send = (name, ...rest) => server.get(`/send?name=${encodeURIComponent(name)}`, ...rest);
  return { ...server, root, send, outcomes };
}

const visible = ({ status, headers, raw }) => ({ status, headers: { ...headers, date: '' }, raw });

describe.each([{}, { cache: false }, { live: true }])('with %j', (mode) => {
  test.each(['page.html', '/page.html', 'docs/../page.html', 'lone.html', '100% a?#.txt'])(
    '%s is sent as its URL would send it',
    async (name) => {
      const { get, send } = await start({ ...mode, maxAge: '1h', immutablePaths: /txt$/ });
      const url = `/${name.replace(/^\/|docs\/\.\.\//, '').replace(/.*/, encodeURIComponent)}`;
      const { etag } = (await get(url)).headers;
      const statuses = [];
      for (const request of [
        [BROWSER],
        [accepting('gzip')],
        [{}],
        [BROWSER, 'HEAD'],
        [{ ...BROWSER, 'if-none-match': etag }],
        [{ ...BROWSER, range: 'bytes=2-9' }],
      ]) {
        const answer = await send(name, ...request);
        expect(visible(answer)).toEqual(visible(await get(url, ...request)));
        statuses.push(answer.status);
      }
      expect(statuses).toEqual([200, 200, 200, 200, 304, 206]);
    },
  );

  test.each([
    ['none.html', 404],
    ['page', 404],
    ['page.html/', 404],
    ['%70age.html', 404],
    ['docs', 404],
    ['docs/', 404],
    ['', 404],
    ['/', 404],
    ['.env', 404],
    ['docs/../.env', 404],
    ['x'.repeat(5000), 404],
    ['../secret', 403],
    ['/../secret', 403],
    ['docs/../../secret', 403],
    ['..\\secret', 403],
    ['page.html\0', 400],
  ])('row %# is refused, and the response is as it was found', async (name, rejected) => {
    const { send } = await start({ ...mode, extensions: ['html'], fallback: 'page.html' }, (res) =>
      res.status(418).set('X-Mine', 'a'),
    );
    const answer = await send(name, { ...BROWSER, accept: 'text/html' });
    expect(JSON.parse(answer.text)).toEqual({ rejected, status: 418, headers: { 'x-mine': 'a' } });
  });

  test.each([404, 503, 201])('status %i stays, and its page is whole and has no lifetime', async (status) => {
    const setHeaders = (res) => res.setHeader('Cache-Control', 'max-age=600').setHeader('X-Hook', 'ran');
    const options = { ...mode, maxAge: '1y', immutablePaths: /./, onWarning: () => {} };
    for (const given of [options, { ...options, setHeaders }]) {
      const { get, send } = await start(given, (res) => res.status(status));
      const { etag, 'last-modified': date } = (await get('/page.html')).headers;
      for (const headers of [
        {},
        { 'if-none-match': etag },
        { 'if-modified-since': date },
        { 'if-match': '"no"' },
        { range: 'bytes=0-1' },
        { range: 'bytes=99999-' },
      ]) {
        const answer = await send('page.html', { ...BROWSER, ...headers });
        expect(answer).toMatchObject({ status, coding: 'br', text: PAGE, headers: { vary: 'Accept-Encoding' } });
        expect(['cache-control', 'last-modified'].filter((name) => name in answer.headers)).toEqual([]);
        expect(answer.headers['x-hook']).toBe(given.setHeaders && 'ran');
      }
    }
  });

  test.each(['POST', 'PUT', 'DELETE'])('%s gets the whole file', async (method) => {
    const { send } = await start(mode);
    const answer = await send('page.html', { ...BROWSER, 'if-none-match': '*', range: 'bytes=0-1' }, method);
    expect(answer).toMatchObject({ status: 200, coding: 'br', text: PAGE });
  });
});

test.each([200, 404])("the route's headers stay under status %i, also against setHeaders", async (status) => {
  const mine = { 'cache-control': 'private, no-store', 'content-type': 'application/x-mine', 'x-both': 'route' };
  const setHeaders = (res) =>
    res.set({ 'Cache-Control': 'public, max-age=60', 'X-Both': 'hook', 'X-Hook': 'hook', Vary: 'Origin' });
  const { send } = await start({ setHeaders }, (res) => res.status(status).set(mine).vary('Cookie'));
  expect(await send('page.html')).toMatchObject({
    status,
    text: PAGE,
    headers: { ...mine, 'x-hook': 'hook', vary: 'Cookie, Origin, Accept-Encoding' },
  });
});

test('what is no string is refused, as a query can make a list', async () => {
  const { get } = await start();
  for (const url of ['/send', '/send?name=a&name=b']) expect(JSON.parse((await get(url)).text).rejected).toBe(400);
});

test('dotfiles decides about hidden files', async () => {
  expect((await (await start({ dotfiles: 'allow' })).send('.env')).text).toBe('secret');
  expect(JSON.parse((await (await start({ dotfiles: 'deny' })).send('.env')).text).rejected).toBe(403);
});

test('a failed precondition rejects, and leaves none of the headers of the file', async () => {
  const { send } = await start();
  const answer = await send('page.html', { ...BROWSER, 'if-match': '"no"' });
  expect(JSON.parse(answer.text)).toEqual({ rejected: 412, status: 200, headers: {} });
});

describe.each([
  ['memory', { maxFileBytes: LARGE }],
  ['the disk', false],
])('from %s, it resolves', (_, cache) => {
  const startLarge = () => start({ cache }, undefined, { 'public/big': Buffer.alloc(LARGE) });

  test('when the response has ended', async () => {
    const { send, outcomes } = await startLarge();
    expect((await send('big')).raw).toHaveLength(LARGE);
    await until(() => outcomes.length > 0);
    expect(outcomes).toEqual([{ isEnded: true }]);
  });

  test('when the client has gone, and not before', async () => {
    const { port, root, get, outcomes } = await startLarge();
    const client = await stall(port, '/send?name=big', '/send?name=big');
    await get('/big', {}, 'HEAD');
    expect(outcomes).toEqual([]);
    client.destroy();
    await until(() => outcomes.length === 2 && openFilesIn(root).length === 0);
  });
});

test.each([{}, { setHeaders() {} }])("the route's Content-Encoding never mislabels a sibling (%#)", async (options) => {
  const { send } = await start(options, (res) => res.set('Content-Encoding', 'identity'));
  expect(await send('page.html')).toMatchObject({ coding: 'br', text: PAGE });
});

test.each([204, 205, 304])('status %i stays, with no body and no word of one', async (status) => {
  const { send } = await start({}, (res) => res.status(status));
  const answer = await send('page.html');
  expect([answer.status, answer.coding, answer.raw.length]).toEqual([status, 'identity', 0]);
  expect(Number(answer.headers['content-length'] ?? 0)).toBe(0);
});

test('a streamed response is ended with its last bytes, without waiting for room', async () => {
  const neverHasRoom = (res) => {
    const write = res.write.bind(res);
    res.write = (chunk) => write(chunk) && false;
  };
  const { send, outcomes } = await start({ cache: false }, neverHasRoom);
  expect((await send('page.html')).text).toBe(PAGE);
  await until(() => outcomes.length > 0);
  expect(outcomes).toEqual([{ isEnded: true }]);
});
