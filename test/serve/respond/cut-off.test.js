const { once } = require('node:events');
const fs = require('node:fs');
const http2 = require('node:http2');
const net = require('node:net');
const { buffer } = require('node:stream/consumers');
const { setTimeout: sleep } = require('node:timers/promises');
const zlib = require('node:zlib');
const expressStaticGzip = require('../../..');
const { afterTest } = require('../../support/cleanup');
const { folder, gzip, noise, openFilesIn, setTime, spyOn, until, write } = require('../../support/files');
const { listen, serve, stall } = require('../../support/http');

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

test('a pipelined download that is overwritten while it waits closes the connection, after the answer before it', async () => {
  const root = folder({ big: Buffer.alloc(LARGE) });
  const middleware = expressStaticGzip(root);
  const responses = {};
  const { port } = await listen((req, res) => {
    responses[req.url] = res;
    if (req.url === '/big') middleware(req, res, () => res.destroy());
  });
  // The first chunk is queued in the response, and the next read finds the file shorter.
  const { read } = fs;
  spyOn(fs, 'read').mockImplementation((...args) => {
    if (responses['/big'].headersSent) write(root, { big: 'short' });
    read(...args);
  });
  const socket = net.connect(port, '127.0.0.1');
  socket.setTimeout(10_000, () => socket.destroy(new Error('the connection stayed open')));
  socket.write('GET /slow HTTP/1.1\r\nHost: test\r\n\r\nGET /big HTTP/1.1\r\nHost: test\r\n\r\n');
  await until(() => responses['/big']?.headersSent);
  await sleep(200);
  write(root, { big: 'short' });
  responses['/slow'].end('the slow answer');

  const received = await buffer(socket);
  expect([received.includes('the slow answer'), received.length < LARGE]).toEqual([true, true]);
});

describe('a file that was touched during a download is read again only while the client waits:', () => {
  const SIZE = 48 * 2 ** 20;

  test.each([
    ['a streamed file', 'big', () => Buffer.alloc(SIZE)],
    ['a decoded one', 'big.gz', () => zlib.gzipSync(Buffer.alloc(SIZE), { level: 0 })],
  ])('%s', async (_, name, content) => {
    const { port, root, server } = await serve({ [name]: content() });
    const connected = once(server, 'connection');
    const client = await stall(port, '/big');
    const [connection] = await connected;
    setTime(root, name, '2020-01-01');

    // The second pass begins when the position goes back. That is when the client leaves.
    let [furthest, bytesAfterLeaving] = [0, 0];
    async function beforeRead(length, position) {
      if (position < furthest && !client.destroyed) {
        client.resetAndDestroy();
        await until(() => connection.destroyed);
      }
      furthest = Math.max(furthest, position);
      if (client.destroyed) bytesAfterLeaving += length;
    }
    const handle = await fs.promises.open(__filename);
    await handle.close();
    const [FileHandle, { read }] = [Object.getPrototypeOf(handle), fs];
    const readFromHandle = FileHandle.read;
    spyOn(fs, 'read').mockImplementation((...args) => beforeRead(args[3], args[4]).then(() => read(...args)));
    spyOn(FileHandle, 'read').mockImplementation(function (...args) {
      return beforeRead(args[2], args[3]).then(() => readFromHandle.apply(this, args));
    });
    client.resume();
    await until(() => client.destroyed && openFilesIn(root).length === 0);
    expect(bytesAfterLeaving).toBeGreaterThan(0);
    expect(bytesAfterLeaving).toBeLessThan(SIZE / 10);
  });
});
