// Other runtimes, disks and hosts, imitated here by changing what `fs` gives. test/e2e/ and test/field/ run real ones.
const { EventEmitter } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const serveStatic = require('serve-static');
const expressStaticGzip = require('../..');
const { finish, start } = require('../support/builds');
const support = require('../support/files');
const { BROWSER, listen, serve } = require('../support/http');

const { alterStats, failCall, folder, noise, PROJECT, siblings, spyOn, text, withSiblings, write } = support;

const SCRIPT = text('script');
const LARGE = noise(300_000);

let inodes = 0;
describe.each([
  ['device 0 by path, as libuv 1.49 gives on Windows', () => ({ dev: 0 })],
  ['a new inode number for each stat', () => ({ dev: -1, ino: ++inodes }), () => ({ dev: -1, ino: ++inodes })],
  ["Electron's archives, which open a copy", () => ({ dev: -2, ino: ++inodes }), () => ({ mtimeMs: 1, ctimeMs: 1 })],
])('%s', (_, byPath, byDescriptor) => {
  test.each([{}, { cache: false, etag: false }, { verify: 'always' }])('everything is served with %j', async (mode) => {
    const files = { ...withSiblings('a.js', SCRIPT), ...siblings('lone.js', SCRIPT), large: LARGE };
    const { get, root, warnings } = await serve(files, { cache: { maxFileBytes: 10_000 }, ...mode });
    await alterStats(byPath, byDescriptor);
    for (let round = 0; round < 2; round++) {
      expect(await get('/large', { range: 'bytes=5-9' })).toMatchObject({ status: 206, raw: LARGE.subarray(5, 10) });
      expect((await get('/large')).raw.equals(LARGE)).toBe(true);
      expect(await get('/a.js')).toMatchObject({ coding: 'br', text: SCRIPT });
      expect((await get('/lone.js', {})).text).toBe(SCRIPT);
    }
    expect(warnings).toEqual([]);
    write(root, { 'a.js': 'changed' });
    expect((await get('/a.js')).text).toBe('changed');
  });
});

describe('a single executable', () => {
  const embedded = () => ({ dev: 0, ino: 0 });
  const { open } = fs.promises;
  const { readdirSync } = fs;

  const IMITATIONS = {
    async 'pkg --sea, which lists bare names and has no fs.promises.open'() {
      await alterStats(embedded, embedded);
      spyOn(fs, 'readdirSync').mockImplementation((location) => readdirSync(location));
      failCall('open', /./, 'ENOENT');
    },
    async 'classic pkg, whose fs.promises.open gives a temporary copy'() {
      const { stat, fstat } = fs;
      for (const [call, real] of Object.entries({ stat, fstat })) {
        spyOn(fs, call).mockImplementation((file, done) =>
          real(file, (error, stats) => done(error, stats && Object.assign(stats, embedded()))),
        );
      }
      spyOn(fs.promises, 'open').mockImplementation((file) => open(`${folder({ copy: fs.readFileSync(file) })}/copy`));
    },
  };

  describe.each(Object.keys(IMITATIONS))('made by %s', (name) => {
    test.each([{}, { cache: false }, { verify: 'always' }])('serves compressed files with %j', async (mode) => {
      const root = folder({ ...withSiblings('js/a.js', SCRIPT), ...siblings('lone.js', SCRIPT), large: LARGE });
      await IMITATIONS[name]();
      const { get, warnings } = await serve(root, mode);
      const { coding, text, headers } = await get('/js/a.js');
      expect([coding, text, headers.etag[0]]).toEqual(['br', SCRIPT, '"']);
      expect((await get('/lone.js', {})).text).toBe(SCRIPT);
      expect((await get('/large')).raw.equals(LARGE)).toBe(true);
      expect((await get('/large', { range: 'bytes=5-9' })).raw).toEqual(LARGE.subarray(5, 10));
      expect(warnings).toEqual([]);
    });
  });
});

test("a miss whose error has no stack, as on Bun, reaches the app's route", async () => {
  const { get } = await serve({}, {}, { after: (app) => app.get('/api', (req, res) => res.end('route')) });
  const real = fs.stat;
  const withoutStack = (error) => error && { ...error, message: error.message };
  spyOn(fs, 'stat').mockImplementation((file, done) => real(file, (error, stats) => done(withoutStack(error), stats)));
  expect((await get('/api')).text).toBe('route');
});

test("a file and a later route are answered under the fake timers of Node's test runner", async () => {
  const script = `const files = require('serve-precompressed')(process.argv[1]);
    const server = http.createServer((req, res) => files(req, res, () => res.end('route'))).listen(0, '127.0.0.1');
    require('node:test').mock.timers.enable();
    fs.writeFileSync(process.argv[1] + '/a', 'file');
    server.on('listening', async () => {
      for (const path of ['/a', '/api']) {
        const [res] = await events.once(http.get({ host: '127.0.0.1', port: server.address().port, path }), 'response');
        console.log((await res.toArray()).join(''));
      }
      process.exit();
    });`;
  const { stdout } = await finish(start(process.execPath, ['-e', script, folder()], { cwd: PROJECT }));
  expect(stdout).toBe('file\nroute\n');
});

describe('the default warning', () => {
  test("reaches Node from this test runner's sandbox", () => {
    const emit = spyOn(process, 'emitWarning');
    expressStaticGzip(folder(), { enableBrotly: true });
    expect(emit.mock.results.at(-1).type).toBe('return');
    expect(emit.mock.lastCall).toEqual([
      expect.stringContaining('enableBrotly'),
      { type: 'ServePrecompressedWarning', code: 'SERVE_PRECOMPRESSED_UNKNOWN_OPTION' },
    ]);
  });

  test('is given once, though the middleware is created for each request', () => {
    const emit = spyOn(process, 'emitWarning').mockImplementation(() => {});
    const parent = folder();
    for (const name of 'aaab') expressStaticGzip(`${parent}/${name}`);
    expect(emit.mock.calls.map(([warning]) => warning.path)).toEqual([`${parent}/a`, `${parent}/b`]);
  });
});

describe('the index', () => {
  const failing = (code) => () => {
    throw Object.assign(new Error(code), { code });
  };

  test('is made on a disk that refuses realpath, links and loops included', async () => {
    const root = folder(withSiblings('real/a.js', SCRIPT));
    for (const [name, target] of Object.entries({ one: '.', two: '.', linked: 'real' })) {
      fs.symlinkSync(target, path.join(root, name));
    }
    spyOn(fs.realpathSync, 'native').mockImplementation(failing('EISDIR'));
    failCall('realpath', /./, 'EISDIR');
    const { get, middleware, warnings } = await serve(root);
    for (let round = 0; round < 2; round++) {
      for (const url of ['/real/a.js', '/one/two/linked/a.js']) expect((await get(url)).coding).toBe('br');
      await middleware.refresh();
    }
    expect(warnings).toEqual([]);
  });

  test.each([
    ['readdir', /./, 'EMFILE'],
    ['readdir', /js$/, 'EIO'],
    ['stat', /./, 'EIO'],
  ])('stays when refresh() fails at %s of %s with %s', async (call, pattern, code) => {
    const { get, root, middleware } = await serve(withSiblings('js/a.js', SCRIPT));
    const fault = failCall(call, pattern, code);
    await expect(middleware.refresh()).rejects.toMatchObject({ code });
    expect((await get('/js/a.js')).coding).toBe('br');
    fault.mockRestore();
    write(root, withSiblings('b.js', SCRIPT));
    await middleware.refresh();
    expect((await get('/b.js')).coding).toBe('br');
  });

  test.each(['EMFILE', 'EACCES'])('warns of a folder that gives %s at creation', async (code) => {
    const root = folder(withSiblings('a.js', SCRIPT));
    const fault = spyOn(fs, 'readdirSync').mockImplementation(failing(code));
    const { get, warnings } = await serve(root);
    fault.mockRestore();
    expect(warnings).toMatchObject([{ code: 'SERVE_PRECOMPRESSED_UNREADABLE', path: root }]);
    expect((await get('/a.js')).text).toBe(SCRIPT);
  });
});

test("the cache goes on taking files when responses never emit 'close'", async () => {
  const files = Object.fromEntries([...'abcdef'].map((name) => [name, noise(400, name)]));
  const middleware = expressStaticGzip(folder(files), { cache: { maxBytes: 1000 } });
  const { get } = await listen((req, res) => {
    Object.defineProperties(res, { writableFinished: { value: false }, writableLength: { value: 1 } });
    res.emit = (event, ...rest) => event !== 'close' && EventEmitter.prototype.emit.call(res, event, ...rest);
    middleware(req, res, () => res.end());
  });
  const stream = spyOn(fs, 'createReadStream');
  for (const name of 'abcdef') expect((await get(`/${name}`)).raw).toEqual(files[name]);
  expect(stream).not.toHaveBeenCalled();
});

test.each(['/none', '/none.js', '/a.js/below', '/empty/', '/empty', `/${'x'.repeat(300)}`])(
  "the error for a miss under fallthrough: false has serve-static's fields, row %#",
  async (url) => {
    const root = folder({ 'a.js': 'a', 'empty/.keep': '' });
    const errors = [];
    for (const create of [expressStaticGzip, serveStatic]) {
      const middleware = create(root, { fallthrough: false, redirect: false, extensions: ['html'] });
      const { get } = await listen((req, res) =>
        middleware(req, res, ({ status, code, errno, syscall, path }) => {
          errors.push({ status, code, errno, syscall, path });
          res.end();
        }),
      );
      await get(url, BROWSER);
    }
    expect(errors[0]).toEqual(errors[1]);
  },
);
