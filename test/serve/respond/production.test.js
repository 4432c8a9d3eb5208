// Slow clients, shutdowns and timeouts, with express-static-gzip as the control.
const { buffer } = require('node:stream/consumers');
const { setTimeout: sleep } = require('node:timers/promises');
const onHeaders = require('on-headers');
const peer = require('express-static-gzip');
const expressStaticGzip = require('../../..');
const { sha256 } = require('../../support/builds');
const { folder, gzip, noise, openFilesIn, until } = require('../../support/files');
const { listenOver, TRANSPORTS } = require('../../support/transports');

const KIB = 1024;
// The last chunk is too short to make a socket ask for a pause.
const CONTENT = noise(2048 * KIB + 10_000);
const WHOLE = sha256(CONTENT);
const COMPRESSED = gzip(CONTENT);

/** By who sends the body: the middleware, and the path to ask for. */
const SENDERS = {
  'express-static-gzip': [(root) => peer(root), '/file'],
  cached: [(root) => expressStaticGzip(root), '/file'],
  streamed: [(root) => expressStaticGzip(root, { cache: false }), '/file'],
  decoded: [(root) => expressStaticGzip(root), '/lone'],
};

async function start(transport, sender) {
  const [create, path] = SENDERS[sender];
  const root = folder({ file: CONTENT, 'lone.gz': COMPRESSED });
  const middleware = create(root);
  const responses = [];
  const errors = [];
  const { server, open } = await listenOver(transport, (req, res) => {
    if (req.url === '/api') return res.end('route');
    const seen = { res, events: [] };
    for (const event of ['finish', 'close']) res.on(event, () => seen.events.push(event));
    responses.push(seen);
    // The control needs Express's `req.path`.
    middleware(Object.assign(req, { path: req.url }), res, (error) => errors.push(error));
  });
  return { root, server, responses, errors, open, download: () => open(path) };
}

/** Pauses after each 64 KiB, and then calls `onProgress`. */
async function readSlowly(body, pauseMs, onProgress) {
  const chunks = [];
  let [received, nextPause] = [0, 0];
  for await (const chunk of body) {
    chunks.push(chunk);
    if ((received += chunk.length) < nextPause) continue;
    nextPause += 64 * KIB;
    await sleep(pauseMs);
    onProgress?.(received);
  }
  return sha256(Buffer.concat(chunks));
}

describe.each(TRANSPORTS)('over %s', (transport) => {
  describe.each(Object.keys(SENDERS))('%s', (sender) => {
    test.each([
      ['fast', 0],
      ['slow', 3],
    ])('a %s client gets the whole file, and the response finishes', async (_, pauseMs) => {
      const { download, responses, errors } = await start(transport, sender);
      expect(await readSlowly((await download()).body, pauseMs)).toBe(WHOLE);
      await until(() => responses[0].events.includes('close'));
      expect([responses[0].events, errors]).toEqual([['finish', 'close'], []]);
    });

    test('twelve stalled clients hold little of the file, and other requests are answered', async () => {
      const { download, open, responses } = await start(transport, sender);
      const stalled = [];
      for (let count = 0; count < 12; count++) stalled.push(await download());
      await sleep(100);
      expect(`${await buffer((await open('/api')).body)}`).toBe('route');
      for (const { res } of responses) {
        expect(res.writableEnded).toBe(false);
        // A plain socket refers to the cached bytes, where TLS and HTTP/2 would copy them.
        expect(res.writableLength).toBeLessThan((transport === 'HTTP/1.1' && sender === 'cached' ? 520 : 200) * KIB);
      }
      const bodies = await Promise.all(stalled.map(({ body }) => buffer(body)));
      expect(bodies.map((body) => sha256(body))).toEqual(stalled.map(() => WHOLE));
    });

    test('a client that leaves does not count as served, and no file stays open', async () => {
      const { download, root, responses, errors } = await start(transport, sender);
      (await download()).leave();
      await until(() => responses[0].events.includes('close') && openFilesIn(root).length === 0);
      await sleep(20);
      // Node's HTTP/2 responses emit 'finish' however they end.
      expect(responses[0].events).toEqual(transport === 'HTTP/2' ? ['finish', 'close'] : ['close']);
      expect(errors).toEqual([]);
      expect(sha256(await buffer((await download()).body))).toBe(WHOLE);
    });

    test('a shutdown lets the download finish, whenever it begins', async () => {
      const { download, server } = await start(transport, sender);
      const { body } = await download();
      server.close();
      // What `close()` does to open connections, again and again. The control can lose its last chunk to that.
      const limit = sender === 'express-static-gzip' ? CONTENT.length / 2 : Infinity;
      const closeIdle = (received) => received < limit && server.closeIdleConnections?.();
      expect(await readSlowly(body, 3, closeIdle)).toBe(WHOLE);
    });
  });

  test.each([
    ['decoded', '.gz', {}],
    ['cached', '', {}],
    ['streamed', '', { cache: false }],
  ])(
    'a shutdown lets a chunked, %s body finish if its last bytes have just filled the socket',
    async (_, extension, options) => {
      // A stalled client's socket takes between 200 and 400 KB, so some of these sizes fill it.
      const coarse = Array.from({ length: 40 }, (_, step) => (160 + 8 * step) * KIB);
      // With Linux's default buffer, some of these leave room for the body's last byte, and none for the chunk that ends it.
      const fine = Array.from({ length: 32 }, (_, step) => 232 * KIB + 256 * (step + 1));
      const sizes = [...new Set([...coarse, ...fine])];
      const encode = extension ? gzip : (bytes) => bytes;
      const files = sizes.map((size) => [size + extension, encode(CONTENT.subarray(0, size))]);
      const middleware = expressStaticGzip(folder(Object.fromEntries(files)), options);
      const { server, open } = await listenOver(transport, (req, res) => {
        // As in the recipe for Cloud Run.
        if (!extension && transport !== 'HTTP/2') onHeaders(res, () => res.removeHeader('Content-Length'));
        middleware(req, res, () => res.destroy());
      });
      const stalled = [];
      for (const size of sizes) stalled.push(await open(`/${size}`));
      await sleep(100);
      server.close();
      const bodies = await Promise.all(stalled.map(({ body }) => buffer(body)));
      expect(bodies.map(({ length }) => length)).toEqual(sizes);
    },
  );

  test('an idle timeout spares clients that keep reading, and ends those that have stopped', async () => {
    const outcomes = Object.keys(SENDERS).map(async (sender) => {
      const [reading, stopped] = [await start(transport, sender), await start(transport, sender)];
      for (const { server } of [reading, stopped]) server.setTimeout(1500);
      (await stopped.download()).body.on('error', () => {});
      const received = await readSlowly((await reading.download()).body, 150);
      await until(() => stopped.responses[0].events.includes('close') && openFilesIn(stopped.root).length === 0);
      return [sender, received];
    });
    expect(await Promise.all(outcomes)).toEqual(Object.keys(SENDERS).map((sender) => [sender, WHOLE]));
  });
});
