const { execFileSync } = require('node:child_process');
const createDebug = require('debug');
const expressStaticGzip = require('../../..');
const { folder, PROJECT, spyOn, until, withSiblings } = require('../../support/files');
const { serve } = require('../../support/http');

test.each([
  [{ customCompressions: [{ encodingName: 'deflate' }] }, /customCompressions\[0\].*'deflate'.*fileExtension/],
  [{ customCompressions: [{ fileExtension: 'zz' }] }, /customCompressions\[0\].*'zz'.*encodingName/],
  [{ customCompressions: [{ encodingName: 'a\r\nb', fileExtension: 'zz' }] }, /'a\\r\\nb'.*encodingName/],
  [{ customCompressions: [{ encodingName: 'x', fileExtension: '/../x' }] }, /fileExtension/],
  [{ customCompressions: [null] }, /customCompressions\[0\] cannot be null/],
  [{ enableZstd: 'yes' }, /enableZstd cannot be 'yes'. Use true or false/],
  [{ cleanUrls: 'yes' }, /cleanUrls cannot be 'yes'/],
  [{ fallback: { file: [1] } }, /fallback.file cannot be \[ 1 \]/],
  [{ live: 1 }, /live cannot be 1/],
  [{ index: 3 }, /index cannot be 3. Use a file name/],
  [{ serveStatic: { extensions: [1] } }, /extensions cannot be \[ 1 \]/],
  [{ serveStatic: 'x' }, /serveStatic cannot be 'x'/],
  [{ dotfiles: 'hide' }, /dotfiles cannot be 'hide'. Use 'allow'/],
  [{ maxAge: 'soon' }, /maxAge cannot be 'soon'/],
  [{ setHeaders: {} }, /setHeaders cannot be {}/],
  [{ fallback: 1 }, /fallback cannot be 1/],
  [{ fallback: '../index.html' }, /fallback cannot be '..\/index.html'/],
  [{ fallback: { file: '.env' } }, /fallback.file cannot be '.env'/],
  [{ fallback: { exclude: '/api' } }, /fallback.exclude cannot be '\/api'. Use a RegExp/],
  [{ immutablePaths: '/assets' }, /immutablePaths/],
  [{ encodedPaths: true }, /encodedPaths/],
  [{ verify: true }, /verify cannot be true. Use 'auto'/],
  [{ cache: 5 }, /cache cannot be 5/],
  [{ cache: { maxBytes: -1 } }, /cache.maxBytes cannot be -1/],
  [{ cache: { revalidateMs: NaN } }, /cache.revalidateMs cannot be NaN/],
  [{ onWarning: 'log' }, /onWarning/],
  ['gzip', /options cannot be 'gzip'/],
])('%j throws at creation', (options, message) => {
  const create = () => expressStaticGzip(folder(), options);
  expect(create).toThrow(TypeError);
  expect(create).toThrow(message);
});

test.each([
  [undefined, 'root path required'],
  ['', 'root path required'],
  [42, 'root path must be a string'],
  [new URL('https://example.test/'), 'root path must be a string'],
])('the root %j throws as in serve-static', (root, message) => {
  expect(() => expressStaticGzip(root)).toThrow(new TypeError(message));
});

test('a root with a NUL throws', () => {
  expect(() => expressStaticGzip('a\0b')).toThrow('without a NUL');
});

test.each([
  [{ enableBrotli: 'yes', customCompressions: null, orderPreference: null, serveStatic: null }, []],
  [{ orderPreference: ['nonsense', 7] }, []],
  [{ enableBrotly: true }, ['UNKNOWN_OPTION']],
  [{ cache: { maxbytes: 1 }, serveStatic: { enableBrotli: true } }, ['UNKNOWN_OPTION', 'UNKNOWN_OPTION']],
  [{ customCompressions: {}, orderPreference: 'br' }, ['IGNORED_OPTION', 'IGNORED_OPTION']],
])('%j works, with the warnings %j', async (options, expected) => {
  const { get, codes } = await serve(withSiblings('a.js', 'a'), options);
  expect(await get('/a.js')).toMatchObject({ coding: 'br', text: 'a' });
  expect(codes()).toEqual(expected);
});

test('the nested option wins, and the objects given are not changed', async () => {
  const serveStatic = Object.freeze({ maxAge: '2s' });
  const { get } = await serve({ 'a.js': 'a' }, { maxAge: '1s', immutable: true, serveStatic });
  expect((await get('/a.js')).headers['cache-control']).toBe('public, max-age=2, immutable');
});

test('warnings go to process.emitWarning by default', () => {
  const emit = spyOn(process, 'emitWarning').mockImplementation(() => {});
  const root = `${folder()}/none`;
  expressStaticGzip(root, null);
  expect(emit.mock.calls).toEqual([
    [expect.objectContaining({ code: 'SERVE_PRECOMPRESSED_MISSING_ROOT', path: root })],
  ]);
});

test('DEBUG prints one line for each request, and the process then ends by itself', () => {
  const root = folder(withSiblings('a.js', 'a'));
  const script = `
    const serve = require(${JSON.stringify(PROJECT)})(process.argv[1], { enableBrotli: true, cache: { revalidateMs: 1e6 } });
    const server = http.createServer((req, res) => serve(req, res, () => res.end())).listen(0, '127.0.0.1', async () => {
      for (const path of ['/a.js', '/none%0A']) {
        const options = { ...server.address(), path, agent: false, headers: { 'accept-encoding': 'gzip' } };
        await new Promise((done) => http.get({ ...options, host: '127.0.0.1' }, (res) => res.resume().on('end', done)));
      }
      server.close();
    });
    process.stderr.write = (line) => process.stdout.write(line);`;
  const output = execFileSync(process.execPath, ['-e', script, root], {
    env: { DEBUG: 'serve-precompressed' },
    timeout: 30_000,
  });
  expect(output.toString().trim().split('\n')).toEqual([
    expect.stringContaining(
      `GET '/a.js': sent; '${root}/a.js.gz' (gzip, from memory); br is not accepted; zstd is not enabled`,
    ),
    expect.stringContaining("GET '/none%0A': not found"),
  ]);
});

test.each([
  [{ 'accept-encoding': 'gzip, br;q=0.5' }, 'br ranks lower'],
  [{ 'accept-encoding': 'br', range: 'bytes=0-0' }, 'a Range refers to the original'],
])('DEBUG says why %j gets no brotli', async (headers, reason) => {
  const log = spyOn(createDebug, 'log').mockImplementation(() => {});
  const { get } = await serve(withSiblings('a.js', 'a'));
  createDebug.enable('serve-precompressed');
  await get('/a.js', headers);
  await until(() => log.mock.calls.length > 0).finally(createDebug.disable);
  expect(log.mock.calls.join()).toContain(reason);
});

test.each([
  [{ immutablePaths: /^assets\// }, true],
  [{ excludedPaths: /^(src|test)\// }, true],
  [{ encodedPaths: /^\.\/Build/ }, true],
  [{ fallback: { exclude: /^api/ } }, true],
  [{ previous: { folders: 'old', paths: /^_astro/ } }, true],
  [{ immutablePaths: /^\/assets\// }, false],
  [{ immutablePaths: /assets\// }, false],
  [{ immutablePaths: /^.*\.js$/ }, false],
  [{ immutablePaths: /^(?!\/sw)/ }, false],
  [{ immutablePaths: /^\w*\// }, false],
])('a path rule that cannot match the leading slash gets a warning, row %#', (options, isWarned) => {
  const warnings = [];
  expressStaticGzip(folder(), { ...options, onWarning: (warning) => warnings.push(warning) });
  const expected = {
    code: 'SERVE_PRECOMPRESSED_PATH_WITHOUT_SLASH',
    message: expect.stringContaining('begins with "/"'),
  };
  expect(warnings).toMatchObject(isWarned ? [expected] : []);
});
