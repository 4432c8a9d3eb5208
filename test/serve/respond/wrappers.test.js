// Other code that sees a response's bytes, with express-static-gzip as the control.
const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const { PassThrough, Readable, Transform } = require('node:stream');
const { buffer } = require('node:stream/consumers');
const { pipeline } = require('node:stream/promises');
const express = require('express');
const peer = require('express-static-gzip');
const expressStaticGzip = require('../../..');
const { finish, sha256, start } = require('../../support/builds');
const { folder, gzip, noise, PROJECT, spyOn, until, write } = require('../../support/files');
const { listen, serve, stall } = require('../../support/http');

const LARGE = noise(6_000_000);
const FILES = { large: LARGE, medium: LARGE.subarray(0, 700_000), small: LARGE.subarray(0, 900) };
const LONE = { 'lone.gz': gzip(FILES.medium) };

describe.each([
  ['express-static-gzip', peer],
  ['serve-precompressed', expressStaticGzip],
])('%s', (_, create) => {
  async function* slowly(chunks) {
    for await (const chunk of chunks) yield await new Promise((resolve) => setImmediate(resolve, chunk));
  }

  test.each([
    ['a PassThrough', (source, res) => source.pipe(new PassThrough()).pipe(res)],
    ['an async generator', (source, res) => pipeline(source, slowly, res).catch(() => {})],
  ])("sends a file and its ranges while the app pipes the response's source through %s", async (_, reroute) => {
    const app = express().use((req, res, next) => {
      res.once('pipe', (source) => process.nextTick(() => reroute(source.unpipe(res), res)));
      next();
    });
    const { get } = await listen(app.use(create(folder(FILES))));
    expect(sha256((await get('/large')).raw)).toBe(sha256(LARGE));
    const { status, raw } = await get('/large', { range: 'bytes=10-2999999' });
    expect([status, sha256(raw)]).toEqual([206, sha256(LARGE.subarray(10, 3_000_000))]);
  });
});

describe.each([
  ['before', (patch, load) => patch + load],
  ['after', (patch, load) => load + patch],
])('patched %s the package is loaded,', (_, inOrder) => {
  describe.each(['http.OutgoingMessage', 'net.Socket'])('a write on the prototype of %s', (owner) => {
    /** Requests each file three times, the second with `isActive`. Gives what the client got, and the wrapper kept. */
    async function run(name, options, wrapper) {
      const names = Object.keys(name === 'express-static-gzip' ? FILES : { ...FILES, lone: true });
      const patch = `let kept = [], isActive, ended = 0;
        const { write } = ${owner}.prototype;
        ${owner}.prototype.write = function (chunk, encoding, callback) {
          if (!isActive || !Buffer.isBuffer(chunk) || chunk.length === 2) return write.call(this, chunk, encoding, callback);
          ${wrapper}
        };`;
      const load = `const files = require('${name}')(process.argv[1], ${JSON.stringify(options)});`;
      const script = `${inOrder(patch, load)}
        const digest = (chunks) => require('node:crypto').hash('sha256', Buffer.concat(chunks));
        const server = http.createServer((req, res) => files(Object.assign(req, { path: req.url }), (last = res)));
        let last;
        server.listen(0, '127.0.0.1', async () => {
          const results = {};
          for (const name of ${JSON.stringify(names)}) {
            const got = [];
            kept = [];
            for (isActive of [false, true, false]) {
              const request = http.get({ host: '127.0.0.1', port: server.address().port, path: '/' + name, agent: false });
              got.push(digest(await (await events.once(request, 'response'))[0].toArray()));
              while (!last.writableEnded) await timers.promises.setTimeout(1);
            }
            results[name] = { got, kept: digest(kept) };
          }
          console.log(JSON.stringify(results));
          process.exit();
        });`;
      const root = folder({ ...FILES, ...LONE });
      const { stdout, stderr } = await finish(start(process.execPath, ['-e', script, root], { cwd: PROJECT }));
      expect(stderr).toBe('');
      return names.map((file) => ({ file, whole: sha256(FILES[file] ?? FILES.medium), ...JSON.parse(stdout)[file] }));
    }

    describe.each([
      ['express-static-gzip', {}],
      ['serve-precompressed', {}],
      ['serve-precompressed', { cache: false }],
    ])('under %s with %j', (name, options) => {
      test('may keep its chunks, and drop the callback', async () => {
        const results = await run(name, options, 'kept.push(chunk); return write.call(this, chunk, encoding);');
        for (const { file, whole, got, kept } of results) {
          expect([file, got]).toEqual([file, [whole, whole, whole]]);
          // A small cached body goes to `res.end`.
          if (file !== 'small') expect([file, kept]).toEqual([file, whole]);
        }
      });

      test('may edit its chunks, and affects no later client', async () => {
        const results = await run(name, options, 'return write.call(this, chunk.fill(0), encoding, callback);');
        for (const { file, whole, got } of results) expect([file, got[0], got[2]]).toEqual([file, whole, whole]);
        expect(results.find(({ file }) => file === 'medium').got[1]).toBe(sha256(Buffer.alloc(FILES.medium.length)));
      });
    });
  });
});

test('two responses never hold the same copy of a cached body at once', async () => {
  const chunks = [];
  const { port, server, get } = await serve({ a: Buffer.alloc(2 ** 24) }, { cache: { maxFileBytes: 2 ** 24 } });
  server.on('connection', (socket) => chunks.push(spyOn(socket, 'write').mock.calls));
  await get('/a');
  await Promise.all([stall(port, '/a'), stall(port, '/a')]);
  const [, second, third] = chunks.map((calls) => calls.map(([chunk]) => chunk).find(Buffer.isBuffer));
  expect([second.length > 0, second.buffer === third.buffer]).toEqual([true, false]);
});

test.each([
  ['a wrapper of res.write', (res, hold) => (res.write = (chunk) => hold(chunk))],
  [
    "a stream of the app's",
    (res, hold) =>
      res.once('pipe', (source) => {
        const transform = (chunk, _, done) => done(void hold(chunk));
        process.nextTick(() => source.unpipe(res).pipe(new Transform({ transform })).pipe(res));
      }),
  ],
])('a response does not start over once %s holds back a part of it', async (_, wrap) => {
  const root = folder(FILES);
  let held = 0;
  const hold = (chunk) => {
    if (held === 0) fs.writeFileSync(`${root}/large`, noise(LARGE.length, 'other'), { flag: 'r+' });
    return Boolean((held += chunk.length));
  };
  const before = (app) => app.use((req, res, next) => void (wrap(res, hold), next()));
  const { get } = await serve(root, {}, { before });
  await expect(get('/large')).rejects.toThrow('socket hang up');
  expect(held).toBeLessThan(LARGE.length);
});

// Delegation rests on these, which serve-static does not document.
describe('serve-static', () => {
  test("gives its options to the read stream, and send's stream to setHeaders as `this`", async () => {
    const reads = [];
    const streams = [];
    const middleware = express.static(folder(FILES), {
      highWaterMark: 600,
      fs: { ...fs, read: (...args) => (reads.push(args[3]), fs.read(...args)) },
      setHeaders() {
        this.on('stream', (stream) => streams.push([stream instanceof fs.ReadStream, stream.pending]));
      },
    });
    await (await listen(middleware)).get('/small');
    expect([reads, streams]).toEqual([[600, 300], [[true, true]]]);
  });

  test("streams with none of the read stream's members replaced", async () => {
    const sources = [];
    const before = (app) =>
      app.use((req, res, next) => void (res.on('pipe', (source) => sources.push(source)), next()));
    const { get, root } = await serve(FILES, {}, { before });
    await get('/large');
    const control = fs.createReadStream(`${root}/small`).resume();
    await once(control, 'close');
    expect([sources[0].path, Object.keys(sources[0])]).toEqual([`${root}/large`, Object.keys(control)]);
  });
});

test.each([
  ["Yarn's archives", (content) => Object.assign(new PassThrough().end(content), { pending: false })],
  [
    'pkg --sea, which fills it at once',
    (content) => {
      const stream = new Readable({ read() {} });
      stream.push(content);
      stream.push(null);
      return stream;
    },
  ],
])('a read stream that ignores its options, imitating %s, sends a file and refuses a range', async (_, streamOf) => {
  const { get } = await serve(FILES, { cache: false });
  spyOn(fs, 'createReadStream').mockImplementation((file) => streamOf(fs.readFileSync(file)));
  expect((await get('/small')).raw).toEqual(FILES.small);
  expect(await get('/small', { range: 'bytes=5-9' })).toMatchObject({
    status: 500,
    text: 'app error: the file system cannot read a range of this file',
  });
});

test.each([
  ['shrinks', 'abc', {}, 'abc'],
  ['grows', 'abcdefgh', {}, 'abcdefgh'],
  ['shrinks below a range', 'abc', { range: 'bytes=-2' }, 'bc'],
  ['grows past a range', 'abcdefgh', { range: 'bytes=-2' }, 'gh'],
])("a file that %s just before serve-static's stat is selected again", async (_, content, headers, expected) => {
  const root = folder({ a: 'abcde' });
  const setHeaders = jest.fn().mockImplementationOnce(() => write(root, { a: content }));
  const { get } = await serve(root, { cache: false, setHeaders });
  expect((await get('/a', headers)).text).toBe(expected);
  await until(() => setHeaders.mock.calls.length === 2);
});

test('a lone sibling that is replaced just before it is decoded is selected again', async () => {
  const root = folder({ 'a.gz': gzip('old') });
  const setHeaders = jest.fn().mockImplementationOnce(() => write(root, { 'a.gz': gzip('the new') }));
  const { get } = await serve(root, { setHeaders });
  expect([(await get('/a', {})).text, setHeaders.mock.calls.length]).toEqual(['the new', 2]);
});

test('an error from a wrapper of res.write reaches next', async () => {
  const middleware = expressStaticGzip(folder(FILES));
  const errors = [];
  const { get } = await listen((req, res) => {
    res.write = () => {
      throw new Error('mine');
    };
    middleware(req, res, (error) => errors.push(error.message) && res.destroy());
  });
  await expect(get('/large')).rejects.toThrow('socket hang up');
  expect(errors).toEqual(['mine']);
});

test('a chunk is not written into a response that other middleware has ended during the read', async () => {
  const middleware = expressStaticGzip(folder(FILES));
  const errors = [];
  const { get } = await listen((req, res) => {
    res.on('error', (error) => errors.push(error));
    res.on('pipe', (source) =>
      source.on('open', () => res.writeHead(503, { 'Content-Length': LARGE.length }).end(LARGE)),
    );
    middleware(req, res, (error) => errors.push(error));
  });
  const { status, raw } = await get('/large');
  expect([status, raw.equals(LARGE), errors]).toEqual([503, true, []]);
});

test('a transform that changes the length still gets to write its end', async () => {
  const addEnd = { transform: (chunk, _, done) => done(null, chunk), flush: (done) => done(null, 'the end') };
  const before = (app) =>
    app.use((req, res, next) => {
      res.once('pipe', (source) => {
        res.removeHeader('Content-Length');
        process.nextTick(() => source.unpipe(res).pipe(new Transform(addEnd)).pipe(res));
      });
      next();
    });
  const { get } = await serve(FILES, { cache: false }, { before });
  expect(sha256((await get('/medium')).raw)).toBe(sha256(Buffer.concat([FILES.medium, Buffer.from('the end')])));
});

test.each([
  ['trailers that no header announces', (res) => res.addTrailers({ note: 'done' }), '', { note: 'done' }],
  ['a last write', (res) => res.write('the end'), 'the end', {}],
])("a chunked body keeps %s from a listener for its source's end", async (_, atEnd, tail, trailers) => {
  const before = (app) =>
    app.use((req, res, next) => {
      res.once('pipe', (source) => {
        res.removeHeader('Content-Length');
        source.prependListener('end', () => atEnd(res));
      });
      next();
    });
  const { port } = await serve(FILES, { cache: false }, { before });
  const [response] = await once(http.get({ host: '127.0.0.1', port, path: '/medium' }), 'response');
  expect(sha256(await buffer(response))).toBe(sha256(Buffer.concat([FILES.medium, Buffer.from(tail)])));
  expect(response.trailers).toEqual(trailers);
});
