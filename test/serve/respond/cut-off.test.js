const { once } = require('node:events');
const fs = require('node:fs');
const http2 = require('node:http2');
const net = require('node:net');
const { buffer } = require('node:stream/consumers');
const expressStaticGzip = require('../../..');
const { afterTest } = require('../../support/cleanup');
const { folder, gzip, noise, setTime, write } = require('../../support/files');
const { listen, serve } = require('../../support/http');

const LARGE = 24 * 2 ** 20;
const brokenSibling = () => ({ 'big.gz': gzip(noise(2_000_000)).subarray(0, 1_500_000) });

test.each([
  ['overwritten', () => ({ big: Buffer.alloc(LARGE) }), (file) => fs.writeFileSync(file, Buffer.alloc(LARGE, 1))],
  ['cut short', () => ({ big: Buffer.alloc(LARGE) }), (file) => fs.truncateSync(file, 10)],
  ['a lone sibling that breaks', brokenSibling, () => {}],
])('over HTTP/2, the stream of a file that is %s ends with an error', async (_, files, change) => {
  const root = folder(files());
  const middleware = expressStaticGzip(root, { onWarning: () => {} });
  const server = http2.createServer((req, res) => middleware(req, res, () => res.end())).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const session = http2.connect(`http://127.0.0.1:${server.address().port}`);
  afterTest(() => {
    session.destroy();
    server.close();
  });
  const stream = session.request({ ':path': '/big' }).end();
  await once(stream, 'response');
  change(`${root}/big`);
  await expect(buffer(stream)).rejects.toThrow('NGHTTP2_INTERNAL_ERROR');
});

test('over HTTP/1.0, where a decoded body ends with the connection, the connection is reset', async () => {
  const { port, server } = await serve(brokenSibling());
  let reset;
  server.on('connection', (socket) => (reset = jest.spyOn(socket, 'resetAndDestroy')));
  const socket = net.connect(port, '127.0.0.1');
  socket.write('GET /big HTTP/1.0\r\n\r\n');
  // Node's own client may report a reset that arrives along with data as a plain end.
  await buffer(socket).catch(() => {});
  expect(reset.mock.results).toMatchObject([{ type: 'return' }]);
});

test('a lone sibling that is overwritten while it is decoded ends the connection', async () => {
  const member = (seed) => gzip(noise(LARGE, seed));
  const { port, root } = await serve({ 'big.gz': member(1) });
  const response = await fetch(`http://127.0.0.1:${port}/big`, { headers: { 'accept-encoding': 'identity' } });
  fs.writeFileSync(`${root}/big.gz`, member(2));
  await expect(response.arrayBuffer()).rejects.toThrow();
});

test('a file with a fixed time that is overwritten at the same size ends the connection', async () => {
  const root = folder();
  const release = (byte) => setTime(write(root, { big: Buffer.alloc(LARGE, byte) }), 'big', '1980-01-01');
  release(0);
  const response = await fetch(`http://127.0.0.1:${(await serve(root)).port}/big`);
  release(1);
  await expect(response.arrayBuffer()).rejects.toThrow();
});

describe.each([{}, { etag: false }])('a longer file that is written over another, with %j,', (options) => {
  test('ends a download, where an append does not', async () => {
    const { port, root } = await serve({ big: Buffer.alloc(LARGE), log: Buffer.alloc(LARGE) }, options);
    const [big, log] = await Promise.all(['big', 'log'].map((name) => fetch(`http://127.0.0.1:${port}/${name}`)));
    write(root, { big: Buffer.alloc(LARGE + 1000, 1) });
    fs.appendFileSync(`${root}/log`, 'more');
    await expect(big.arrayBuffer()).rejects.toThrow();
    expect((await log.arrayBuffer()).byteLength).toBe(LARGE);
  });

  test('is sent whole, though its old stat is still trusted', async () => {
    const { get, root } = await serve({ a: 'old' }, { ...options, cache: { maxFileBytes: 1, revalidateMs: 600_000 } });
    await get('/a');
    write(root, { a: 'new and longer' });
    expect((await get('/a')).text).toBe('new and longer');
  });
});

test('decoded bodies that share a connection each end once, with the trailers that the app has added', async () => {
  const middleware = expressStaticGzip(folder({ 'text.gz': gzip('abc'), 'empty.gz': gzip('') }));
  const { port } = await listen((req, res) => {
    if (req.url.endsWith('?trailer')) res.setHeader('Trailer', 'Note').addTrailers({ Note: 'done' });
    middleware(req, res, () => res.destroy());
  });
  const socket = net.connect(port, '127.0.0.1');
  for (const line of ['GET /text', 'HEAD /text', 'GET /empty', 'GET /text?trailer']) {
    socket.write(`${line} HTTP/1.1\r\nHost: test\r\n\r\n`);
  }
  socket.write('GET /text HTTP/1.1\r\nHost: test\r\nConnection: close\r\n\r\n');
  const [, ...bodies] = String(await buffer(socket)).split(/HTTP\/1\.1 200 OK.*?\r\n\r\n/s);
  const whole = '3\r\nabc\r\n0\r\n\r\n';
  expect(bodies).toEqual([whole, '', '0\r\n\r\n', '3\r\nabc\r\n0\r\nNote: done\r\n\r\n', whole]);
});
