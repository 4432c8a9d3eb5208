const { once } = require('node:events');
const http2 = require('node:http2');
const { buffer } = require('node:stream/consumers');
const compression = require('compression');
const connect = require('connect');
const express = require('express');
const express4 = require('express4');
const supertest = require('supertest');
const expressStaticGzip = require('../..');
const { afterTest } = require('../support/cleanup');
const { DECODERS, folder, gzip, noise, openFilesIn, siblings, text, until, withSiblings } = require('../support/files');
const { BROWSER, listen, serve } = require('../support/http');

const SCRIPT = text('script', 10_000);
const files = () => ({ ...withSiblings('index.html', SCRIPT), ...siblings('lone.js', SCRIPT, ['br']) });
const notFound = (req, res) => res.writeHead(404).end('passed on');
const plain = (middleware) => (req, res) =>
  middleware(req, res, (error) => (error ? res.writeHead(error.status).end() : notFound(req, res)));
const framework = (create) => (middleware) => listen(create().use(middleware).use(notFound));

async function listenHttp2(middleware) {
  const server = http2.createServer(plain(middleware)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const session = http2.connect(`http://127.0.0.1:${server.address().port}`);
  afterTest(() => {
    session.destroy();
    server.close();
  });
  async function get(path, sent = BROWSER, method = 'GET') {
    const stream = session.request({ ':path': path, ':method': method, ...sent }).end();
    const [headers] = await once(stream, 'response');
    const coding = headers['content-encoding'] ?? 'identity';
    const raw = await buffer(stream);
    return { status: headers[':status'], headers, coding, text: raw.length ? DECODERS[coding](raw).toString() : '' };
  }
  return { get, session };
}

describe.each([
  ['Express 5', framework(express)],
  ['Express 4', framework(express4)],
  ['Connect', framework(connect)],
  ['node:http', (middleware) => listen(plain(middleware))],
  ['node:http2', listenHttp2],
])('%s', (_, start) => {
  test.each([true, false])('serves, with cache: %s', async (cache) => {
    const { get } = await start(expressStaticGzip(folder(files()), { enableBrotli: true, cache }));
    expect(await get('/%E0%A4%A')).toMatchObject({
      status: 400,
      text: 'URI malformed',
      headers: { 'content-type': 'text/plain; charset=utf-8' },
    });
    const page = await get('/');
    expect(page).toMatchObject({ status: 200, coding: 'br', text: SCRIPT });
    expect(await get('/', BROWSER, 'HEAD')).toMatchObject({
      status: 200,
      headers: { 'content-length': page.headers['content-length'] },
    });
    expect((await get('/', { ...BROWSER, 'if-none-match': page.headers.etag })).status).toBe(304);
    expect(await get('/', { range: 'bytes=0-9' })).toMatchObject({ status: 206, text: SCRIPT.slice(0, 10) });
    expect(await get('/lone.js', {})).toMatchObject({ coding: 'identity', text: SCRIPT });
    expect(await get('/', { ...BROWSER, 'if-match': '"no"' })).toMatchObject({ status: 412, coding: 'identity' });
    expect((await get('/none')).text).toBe('passed on');
  });
});

test('cancelled HTTP/2 streams leave no file open', async () => {
  const root = folder({ 'big.bin': noise(5_000_000), 'lone.bin.gz': gzip(noise(2_000_000)) });
  const { get, session } = await listenHttp2(expressStaticGzip(root, { cache: false }));
  for (let round = 0; round < 20; round++) {
    const stream = session.request({ ':path': round % 2 ? '/big.bin' : '/lone.bin' }).on('error', () => {});
    if (round % 4 < 2) await once(stream, 'response');
    stream.close(http2.constants.NGHTTP2_CANCEL);
  }
  await get('/big.bin');
  await until(() => openFilesIn(root).length === 0);
  expect((await get('/big.bin', {}, 'HEAD')).status).toBe(200);
});

test.each([true, false])('compression() in front adds no second coding, with cache: %s', async (cache) => {
  const { get, server } = await serve(
    { ...files(), 'plain.js': SCRIPT },
    { cache },
    { before: (app) => app.use(compression()) },
  );
  expect(await get('/')).toMatchObject({ coding: 'br', text: SCRIPT });
  for (const url of ['/', '/lone.js', '/plain.js']) {
    await supertest(server)
      .get(url)
      .set('Accept-Encoding', 'gzip')
      .buffer()
      .expect('Content-Encoding', 'gzip')
      .expect(200, SCRIPT);
  }
});
