// What happens between the headers and the last byte: who sends, and what a failure does.
const fs = require('node:fs');
const { buffer } = require('node:stream/consumers');
const { setTimeout: sleep } = require('node:timers/promises');
const peer = require('express-static-gzip');
const expressStaticGzip = require('../../..');
const { finish, sha256, start } = require('../../support/builds');
const files = require('../../support/files');
const { accepting, listen, serve } = require('../../support/http');
const { listenOver } = require('../../support/transports');

const {
  brotli,
  failCall,
  folder,
  gzip,
  noise,
  openFilesIn,
  PROJECT,
  setTime,
  spyOn,
  text,
  until,
  withSiblings,
  write,
} = files;

const SCRIPT = text('script');
const CONTENT = noise(2 ** 20);

/** Runs `body` in a process with a `node:http` server around `handler`. Its `get(path, headers)` prints the status. */
function runServer({ before = '', options = {}, handler = 'files(req, res, () => res.end())', body, env }, root) {
  const script = `${before};
    const files = require('serve-precompressed')(process.argv[1], ${JSON.stringify({ enableBrotli: true, ...options })});
    const server = http.createServer((req, res) => ${handler}).listen(0, '127.0.0.1', async () => {
      ${body};
      process.exit();
    });
    async function get(path, headers) {
      const [res] = await events.once(http.get({ host: '127.0.0.1', port: server.address().port, path, headers }), 'response');
      await res.toArray();
      console.log(res.statusCode);
    }`;
  return finish(start(process.execPath, ['-e', script, root], { cwd: PROJECT, env }));
}

test.each([
  ['a sibling under cache: false', { cache: false }, {}, 'a.js.br'],
  ['a file too large to cache', { cache: { maxFileBytes: 10 } }, {}, 'a.js.br'],
  ['a file with no room in the cache', { cache: { maxBytes: 10 } }, {}, 'a.js.br'],
  ['a range', {}, { range: 'bytes=0-9' }, 'a.js'],
])('serve-static streams %s', async (_, options, headers, name) => {
  const root = folder(withSiblings('a.js', SCRIPT));
  const body = `await get('/a.js', ${JSON.stringify({ ...accepting('br'), ...headers })})`;
  const { stdout, stderr } = await runServer({ options, body, env: { DEBUG: 'send' } }, root);
  expect(stdout).toMatch(/^20[06]\n$/);
  expect(stderr).toContain(`send pipe "${root}/${name}"`);
});

test.each(['a b.js', '100%.js', '%41.js', 'a?b#c.js', 'a\\b.js', 'a\u00a0\ufeff\n.js', '日本語.js'])(
  'a file named %j is streamed',
  async (name) => {
    const { get } = await serve(withSiblings(name, SCRIPT), { cache: false });
    expect(await get(`/${encodeURIComponent(name)}`)).toMatchObject({ coding: 'br', text: SCRIPT });
  },
);

/** Starts a download of 1 MiB that the client has not yet read. */
async function download(create, path = '/file', headers = {}) {
  const root = folder({ file: CONTENT, 'lone.gz': gzip(CONTENT) });
  const middleware = create(root);
  const errors = [];
  const { open } = await listenOver('HTTP/1.1', (req, res) =>
    middleware(Object.assign(req, { path: req.url }), res, (error) => errors.push(error) && res.destroy()),
  );
  const { body } = await open(path, headers);
  return { root, errors, body, read: async () => sha256(await buffer(body)) };
}

const streaming = (options) => (root) => expressStaticGzip(root, { cache: false, ...options });
const STREAMERS = [
  ['express-static-gzip', peer],
  ['a hashed file', streaming()],
  ['a file without a hash', streaming({ etag: false })],
];

describe.each(STREAMERS)('%s is sent whole', (_, create) => {
  test.each([
    ['touched', (file) => fs.utimesSync(file, 1e9, 1e9)],
    ['given another mode', (file) => fs.chmodSync(file, 0o600)],
    ['deleted', (file) => fs.rmSync(file)],
    [
      'appended to and then rotated',
      (file) => {
        fs.appendFileSync(file, 'more');
        fs.renameSync(file, `${file}.1`);
        fs.writeFileSync(file, 'a new log');
      },
    ],
  ])('if it is %s during the download', async (_, change) => {
    const { root, read, errors } = await download(create);
    change(`${root}/file`);
    expect([await read(), errors]).toEqual([sha256(CONTENT), []]);
  });
});

test('a lone sibling that is touched while it is decoded is sent whole', async () => {
  const { root, read } = await download(streaming(), '/lone');
  setTime(root, 'lone.gz', 1e12);
  expect(await read()).toBe(sha256(CONTENT));
});

test.each([{}, { etag: false }])('with %j, an overwrite that keeps the first chunk ends the download', async (mode) => {
  const { root, read, errors } = await download(streaming(mode));
  write(root, { file: Buffer.concat([CONTENT.subarray(0, 2 ** 16), noise(2 ** 20, 'other')]) });
  await expect(read()).rejects.toThrow('aborted');
  expect(errors).toEqual([]);
});

test.each([{}, { etag: false }])('with %j, a file that is cut and then grows is not taken for a log', async (mode) => {
  const { root, read } = await download(streaming(mode));
  fs.truncateSync(`${root}/file`, CONTENT.length - 1000);
  fs.appendFileSync(`${root}/file`, noise(5000, 'other'));
  await expect(read()).rejects.toThrow('aborted');
});

test.each([{}, { etag: false }])('with %j, a file that is touched all the time is sent whole', async (mode) => {
  const { root, read } = await download(streaming(mode));
  const timer = setInterval(() => setTime(root, 'file', Date.now()), 1);
  expect(await read().finally(() => clearInterval(timer))).toBe(sha256(CONTENT));
});

test.each([
  ['a wrapper of res.write', (res, keep) => tap(res, keep)],
  ["a wrapper of the socket's write", (res, keep) => tap(res.socket, keep)],
  [
    'a socket with its own _write',
    (res, keep) => {
      res.socket._writev = undefined;
      tap(res.socket, keep, '_write');
    },
  ],
  ["a listener on the file's stream", (res, keep) => res.on('pipe', (source) => source.on('data', keep))],
])('%s may keep the chunks that it sees', async (_, listen) => {
  const chunks = [];
  const keep = (chunk) => Buffer.isBuffer(chunk) && chunks.push(chunk);
  const before = (app) => app.use((req, res, next) => void (listen(res, keep), next()));
  const { get } = await serve({ file: CONTENT }, { cache: false }, { before });
  expect([(await get('/file')).raw, Buffer.concat(chunks)].map((bytes) => sha256(bytes))).toEqual([
    sha256(CONTENT),
    sha256(CONTENT),
  ]);
});

function tap(stream, listener, method = 'write') {
  const write = stream[method].bind(stream);
  stream[method] = (chunk, ...rest) => (listener(chunk), write(chunk, ...rest));
}

describe.each([
  ['a hashed file', {}, 'file'],
  ['a file without a hash', { etag: false }, 'file'],
  ['a decoded file', {}, 'lone.br'],
])('a download of %s is cut off', (_, mode, name) => {
  // Brotli stores noise as it is and has no checksum, so a mix of two versions would decode.
  const versions = ['one', 'two'].map((seed) =>
    name === 'file' ? noise(2 ** 21, seed) : brotli(noise(2 ** 21, seed)),
  );
  const overwrite = (root, version) => fs.writeFileSync(`${root}/${name}`, versions[version], { flag: 'r+' });
  const begin = () =>
    download(
      (root) => {
        fs.rmSync(`${root}/lone.gz`);
        setTime(write(root, { [name]: versions[0] }), name, 1e12);
        return streaming({ enableBrotli: true, ...mode })(root);
      },
      `/${name.replace('.br', '')}`,
    );

  test('if it is overwritten and then restored', async () => {
    const { root, body } = await begin();
    overwrite(root, 1);
    let received = 0;
    const read = async () => {
      for await (const chunk of body)
        if (received < 2 ** 20 && (received += chunk.length) >= 2 ** 20) overwrite(root, 0);
    };
    await expect(read()).rejects.toThrow('aborted');
  });

  test('if it is overwritten and its time is put back', async () => {
    const { root, read } = await begin();
    overwrite(root, 1);
    setTime(root, name, 1e12);
    await expect(read()).rejects.toThrow('aborted');
  });
});

test('a part of a file without a hash is cut off if bytes that are yet to be sent change', async () => {
  const { root, read } = await download(streaming({ etag: false }), '/file', { range: 'bytes=10-' });
  write(root, { file: Buffer.concat([CONTENT.subarray(0, -10), Buffer.alloc(10)]) });
  setTime(root, 'file', 1e12);
  await expect(read()).rejects.toThrow('aborted');
});

describe('a read that fails halfway, imitated,', () => {
  const EIO = () => Object.assign(new Error('EIO: i/o error, read'), { code: 'EIO', syscall: 'read' });

  test.each(STREAMERS)('reaches next for %s', async (_, create) => {
    const { root, read, errors } = await download(create);
    spyOn(fs, 'read').mockImplementation((...args) => process.nextTick(args.at(-1), EIO()));
    await expect(read()).rejects.toThrow('aborted');
    expect(errors).toMatchObject([{ code: 'EIO', status: 500 }]);
    await until(() => openFilesIn(root).length === 0);
  });

  test('reaches next for a decoded file', async () => {
    const { read, errors } = await download(streaming(), '/lone');
    const handle = await fs.promises.open(__filename);
    await handle.close();
    spyOn(Object.getPrototypeOf(handle), 'read').mockRejectedValue(EIO());
    await expect(read()).rejects.toThrow('aborted');
    expect(errors).toMatchObject([{ code: 'EIO', status: 500 }]);
  });

  test('rejects sendFile, with the response cut off', async () => {
    const route = (root) => (req, res, next) => streaming()(root).sendFile(req, res, 'file').catch(next);
    const { read, errors } = await download(route);
    spyOn(fs, 'read').mockImplementation((...args) => process.nextTick(args.at(-1), EIO()));
    await expect(read()).rejects.toThrow('aborted');
    expect(errors).toMatchObject([{ code: 'EIO' }]);
  });
});

test('a sibling that cannot be opened for streaming gives way to its original, which has nothing to give way to', async () => {
  const { get } = await serve(withSiblings('a.js', SCRIPT), { cache: false });
  const { open } = fs;
  let pattern = /\.br$/;
  const denied = () => Object.assign(new Error('EACCES'), { code: 'EACCES', syscall: 'open' });
  spyOn(fs, 'open').mockImplementation((file, ...rest) =>
    pattern.test(file) ? process.nextTick(rest.at(-1), denied()) : open(file, ...rest),
  );
  expect(await get('/a.js')).toMatchObject({ status: 200, coding: 'identity', text: SCRIPT });
  pattern = /./;
  expect(await get('/a.js')).toMatchObject({ status: 500, coding: 'identity', text: 'app error: EACCES' });
});

describe.each([
  ['a small cached file', {}, '/small'],
  ['a large cached file', {}, '/file'],
  ['a streamed file', { cache: false }, '/file'],
  ['a decoded file', {}, '/lone'],
])('for %s', (_, options, path) => {
  const FILES = { small: CONTENT.subarray(0, 100), file: CONTENT, 'lone.gz': gzip(CONTENT) };
  const wrapping = (wrap) => ({ before: (app) => app.use((req, res, next) => void (wrap(res, req), next())) });

  test.each(['GET', 'HEAD'])(
    "an error from a listener for the headers of a %s reaches the app's handler",
    async (method) => {
      // As on-headers does it.
      const throwOnce = (res) => {
        res.writeHead = () => {
          delete res.writeHead;
          // It looks like an error from the served file, and is not.
          throw Object.assign(new Error('mine'), { code: 'ENOENT', syscall: 'open' });
        };
      };
      const { get, root } = await serve(FILES, options, wrapping(throwOnce));
      const { status, headers, text } = await get(path, {}, method);
      expect([status, headers.etag, text]).toEqual([500, undefined, method === 'GET' ? 'app error: mine' : '']);
      await until(() => openFilesIn(root).length === 0);
    },
  );

  test('middleware that edits chunks in place affects no later client', async () => {
    const blank = (res, req) => {
      for (const method of req.query.edit ? ['write', 'end'] : []) {
        const real = res[method].bind(res);
        res[method] = (chunk) => real(chunk?.fill(0));
      }
    };
    const { get } = await serve(FILES, options, wrapping(blank));
    const [before, edited, after] = [await get(path, {}), await get(`${path}?edit=1`, {}), await get(path, {})];
    expect(edited.raw.equals(Buffer.alloc(before.raw.length))).toBe(true);
    expect(sha256(after.raw)).toBe(sha256(FILES[path.slice(1)] ?? CONTENT));
  });
});

test.each(['/file', '/lone'])('%s is not written into a response that other middleware has ended', async (path) => {
  const late = Buffer.alloc(2 ** 20);
  const setHeaders = (res) => setImmediate(() => res.writeHead(503, { 'Content-Length': late.length }).end(late));
  const middleware = expressStaticGzip(folder({ file: CONTENT, 'lone.gz': gzip(CONTENT) }), {
    cache: false,
    setHeaders,
  });
  const errors = [];
  let response;
  const { open } = await listenOver('HTTP/1.1', (req, res) => {
    response = res.on('error', (error) => errors.push(error));
    middleware(req, res, () => {});
  });
  const { body } = await open(path);
  await sleep(100);
  expect([response.statusCode, (await buffer(body)).equals(late), errors]).toEqual([503, true, []]);
});

test.each([
  ['a miss', '/none', {}],
  ['an error', '/a', { 'if-match': '"other"' }],
])('what next throws after %s is an uncaught exception', async (_, path, headers) => {
  const { stdout } = await runServer(
    {
      before: `process.on('uncaughtException', (error, origin) => (console.log(error.message, origin), process.exit()))`,
      handler: `files(req, res, () => { throw new Error('mine'); })`,
      body: `await get('${path}', ${JSON.stringify(headers)})`,
    },
    folder({ a: 'a' }),
  );
  expect(stdout).toBe('mine uncaughtException\n');
});

describe.each([
  ['node:test', `const clock = require('node:test').mock.timers; clock.enable({ now: Date.now() })`, 'clock.reset()'],
  [
    'sinon',
    `const clock = require('@sinonjs/fake-timers').install({ now: Date.now(), toNotFake: ['nextTick', 'queueMicrotask'] })`,
    'clock.uninstall()',
  ],
])('with the fake timers of %s installed before the import', (_, before, restore) => {
  test.each([
    ['and later restored', restore],
    ['and left in place', ''],
  ])('%s, a file that was just written is served', async (_, change) => {
    const body = `${change};
      fs.writeFileSync(process.argv[1] + '/a', 'file');
      Date.now = () => fs.statSync(process.argv[1] + '/a').ctimeMs;
      await get('/a'); await get('/a', { range: 'bytes=1-' })`;
    expect((await runServer({ before, body }, folder())).stdout).toBe('200\n206\n');
  });
});

describe.each([{}, { cache: false }])('with %j', (mode) => {
  test('hooks do not get the settings as `this`', async () => {
    const seen = {};
    const hook = (name) =>
      function () {
        'use strict';
        seen[name] = this;
      };
    const { get } = await serve({ a: 'a' }, { ...mode, setHeaders: hook('headers'), immutablePaths: hook('rule') });
    await get('/a');
    expect([Object.keys(seen.headers), seen.headers.req.url, seen.rule]).toEqual([['req', 'res'], '/a', undefined]);
  });

  test.each([
    ['replaces', (stat) => (stat.mtime = new Date(1e12))],
    ['edits', (stat) => stat.mtime.setTime(1e12)],
  ])('a setHeaders that %s stat.mtime dates that one response, as in the control', async (_, edit) => {
    const root = folder({ a: 'a' });
    setTime(root, 'a', 15e11);
    const setHeaders = (res, file, stat) => stat.isFile() && res.req.url.includes('?') && edit(stat);
    for (const create of [peer, expressStaticGzip]) {
      const middleware = create(root, { setHeaders, ...mode });
      const { get } = await listen((req, res) => middleware(Object.assign(req, { path: '/a' }), res));
      const date = new Date(1e12).toUTCString();
      expect((await get('/a?')).headers['last-modified']).toBe(date);
      expect((await get('/a?', { 'if-modified-since': date })).status).toBe(304);
      expect((await get('/a')).headers['last-modified']).toBe(new Date(15e11).toUTCString());
    }
  });
});

describe('the error for a file that cannot be sent', () => {
  test('is its own, if stat finds the file and nothing can open it', async () => {
    const { get } = await serve({ a: 'a' });
    const missing = (...args) =>
      process.nextTick(args.at(-1), Object.assign(new Error('ENOENT: open'), { code: 'ENOENT', syscall: 'open' }));
    failCall('open', /./, 'ENOENT');
    failCall('readFile', /./, 'ENOENT');
    spyOn(fs, 'open').mockImplementation(missing);
    expect(await get('/a')).toMatchObject({ status: 500, text: 'app error: ENOENT: open' });
  });

  test('is a 503, if the file is replaced before every open', async () => {
    let response;
    const { get, root } = await serve({ a: 'a' }, { cache: false, setHeaders: (res) => (response = res) });
    const { createReadStream } = fs;
    let size = 1;
    spyOn(fs, 'createReadStream').mockImplementation((...args) => {
      fs.renameSync(`${write(root, { next: 'b'.repeat(++size) })}/next`, `${root}/a`);
      return createReadStream(...args);
    });
    expect(await get('/a')).toMatchObject({ status: 503, text: expect.stringContaining('kept changing') });
    // Node warns of a leak above ten.
    expect(Math.max(...response.eventNames().map((name) => response.listenerCount(name)))).toBeLessThan(5);
  });
});

test('a file that is touched before every open is sent', async () => {
  const { get, root } = await serve({ a: CONTENT }, { cache: false, etag: false });
  const { createReadStream } = fs;
  let time = 1e12;
  spyOn(fs, 'createReadStream').mockImplementation((...args) => {
    setTime(root, 'a', (time += 1000));
    return createReadStream(...args);
  });
  expect(sha256((await get('/a')).raw)).toBe(sha256(CONTENT));
  expect((await get('/a', { range: 'bytes=1-4' })).raw).toEqual(CONTENT.subarray(1, 5));
});
