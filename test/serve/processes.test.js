// Conditions that take a process of their own, with express-static-gzip as the control.
const { finish, start } = require('../support/builds');
const { folder, gzip, noise, PROJECT, siblings, text, withSiblings } = require('../support/files');

const PACKAGES = ['express-static-gzip', 'serve-precompressed'];

/** Resolves to what `script` prints. It has `root`, and `get(port, path)`, which resolves to a status. */
async function run(script, root, flags = [], shell = 'exec "$@"') {
  const prelude = `const root = process.argv[1];
    const get = async (port, path) => {
      const request = http.get({ host: '127.0.0.1', port, path, headers: { 'accept-encoding': 'br' }, agent: false });
      const [response] = await events.once(request, 'response');
      await response.toArray();
      return response.statusCode;
    };`;
  const command = [process.execPath, ...flags, '-e', `${prelude} (async () => { ${script}; process.exit(); })()`, root];
  const { stdout, stderr } = await finish(start('sh', ['-c', shell, 'sh', ...command], { cwd: PROJECT }));
  return stdout.trim() || stderr;
}

/** Starts `server` around the middleware `files`, and sets `port`. The control needs Express's `req.path`. */
const serverFor = (name, options, create = 'http.createServer(', wrap = 'next()') => `
  const files = require('${name}')(root, ${options});
  const server = ${create}(req, res) => {
    const next = () => files(Object.assign(req, { path: req.url }), res, (error) => res.writeHead(error ? 500 : 404).end());
    ${wrap};
  }).listen(0, '127.0.0.1');
  await events.once(server, 'listening');
  const { port } = server.address();`;

const scriptName = (n) => `${n % 5}/app${n}-BEwfV51V.js`;
const scripts = (count) =>
  folder(Object.assign({}, ...Array.from({ length: count }, (_, n) => withSiblings(scriptName(n), text(n), ['br']))));
const withOptions = (...options) => [[PACKAGES[0], ''], ...options.map((each) => [PACKAGES[1], each])];

test.each(withOptions('', 'cache: false', 'enableDeltas: true, excludedPaths: /secret/'))(
  '%s with { %s } keeps no finished request alive through AsyncLocalStorage',
  async (name, options) => {
    const wrap =
      "requests.push(new WeakRef(req)); storage.run(req, () => (req.url === '/refresh' ? refresh(res) : next()))";
    const script = `const storage = new async_hooks.AsyncLocalStorage();
      const requests = [];
      const refresh = async (res) => res.end(await files.refresh?.());
      ${serverFor(name, `{ enableBrotli: true, ${options} }`, undefined, wrap)}
      for (let n = 0; n < 30; n++) await get(port, '/' + (${scriptName})(n));
      await get(port, '/refresh');
      // Node's timer for the Date header keeps a request for up to a second. The first stays with the control too.
      for (let round = 0; round < 3; round++) {
        await timers.promises.setTimeout(400);
        gc();
      }
      console.log(requests.length, requests.slice(1).map((request) => request.deref()?.url).filter(Boolean))`;
    expect(await run(script, scripts(30), ['--expose-gc'])).toBe('31 []');
  },
);

test.each([...withOptions('', 'cache: false').map((row) => [...row, '']), [PACKAGES[1], '', '.gz']])(
  "%s with { %s } emits 'finish' over HTTPS for a client that hangs up after the last byte of a file%s",
  async (name, options, extension) => {
    const tls = "ciphers: 'PSK-AES128-GCM-SHA256', maxVersion: 'TLSv1.2'";
    const client = `const options = { ${tls}, host: '127.0.0.1', port: process.argv[1], checkServerIdentity() {},
        pskCallback: () => ({ psk: Buffer.alloc(32), identity: 'test' }) };
      (async () => {
        for (let n = 0; n < 21; n++) {
          const size = [20_000, 64_000, 100_000][n % 3];
          const socket = tls.connect(options);
          socket.write('GET /' + size + ' HTTP/1.1\\r\\nHost: test\\r\\n\\r\\n');
          let received = 0;
          // A decoded body is chunked.
          const end = ${JSON.stringify(extension && '0\r\n\r\n')};
          for await (const chunk of socket) if ((received += chunk.length) > size && String(chunk).endsWith(end)) break;
        }
      })()`;
    const create = `https.createServer({ ${tls}, pskCallback: () => Buffer.alloc(32) }, `;
    const script = `let [finished, closed] = [0, 0];
      ${serverFor(name, `{ ${options} }`, create, "res.on('finish', () => finished++).on('close', () => closed++); next()")}
      // A busy server, so that the client has always left by the next turn of the event loop.
      setInterval(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 3), 1);
      setImmediate(function spin() { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1); setImmediate(spin); });
      child_process.spawn(process.execPath, ['-e', ${JSON.stringify(client)}, port], { stdio: 'inherit' });
      while (closed < 21) await timers.promises.setTimeout(10);
      console.log(finished)`;
    const files = [20_000, 64_000, 100_000].map((size) => [
      size + extension,
      extension ? gzip(noise(size)) : noise(size),
    ]);
    expect(await run(script, folder(Object.fromEntries(files)))).toBe('21');
  },
);

test.each(withOptions('', "cache: false, verify: 'always'", 'excludedPaths: /secret/'))(
  '%s with { %s } waits for a descriptor if graceful-fs has patched fs',
  async (name, options) => {
    const script = `require('graceful-fs').gracefulify(fs);
      ${serverFor(name, `{ enableBrotli: true, ${options} }`, undefined, 'waiting.push(next)')}
      const waiting = [];
      const statuses = Promise.all(Array.from({ length: 60 }, (_, n) => get(port, '/' + (${scriptName})(n))));
      while (waiting.length < 60) await timers.promises.setTimeout(10);
      const taken = [];
      try { for (;;) taken.push(fs.openSync('/dev/null')); } catch {}
      for (const fd of taken.slice(0, 10)) fs.closeSync(fd);
      for (const next of waiting) next();
      console.log(String([...new Set(await statuses)]))`;
    expect(await run(script, scripts(60), [], 'ulimit -n 256; exec "$@"')).toBe('200');
  },
);

test.each(['', 'fallback: true'])(
  'with { %s } and no descriptor left, a lone sibling is an error and no miss',
  async (options) => {
    const script = `${serverFor(PACKAGES[1], `{ enableBrotli: true, ${options} }`, undefined, 'takeAll(); next()')}
      function takeAll() { try { for (;;) fs.openSync('/dev/null'); } catch {} }
      console.log(await get(port, '/about.html'))`;
    const root = folder(siblings('about.html', text('about'), ['br']));
    expect(await run(script, root, [], 'ulimit -n 256; exec "$@"')).toBe('500');
  },
);

test('what is remembered of a file does not grow with the query in its URL', async () => {
  const count = 600;
  const names = Array.from({ length: count }, (_, n) => `a-folder-with-a-long-name-${n}/a-file-with-a-long-name.js`);
  const script = `${serverFor(PACKAGES[1], '{ excludedPaths: /secret/ }')}
    const heapUsed = () => (gc(), process.memoryUsage().heapUsed);
    const before = heapUsed();
    for (const folder of fs.readdirSync(root)) {
      const path = '/' + folder + '/a-file-with-a-long-name.js';
      assert.equal(await get(port, path + '?' + 'x'.repeat(15_000)), 200);
    }
    console.log(Math.round((heapUsed() - before) / ${count}))`;
  const root = folder(Object.fromEntries(names.map((name) => [name, name])));
  expect(Number(await run(script, root, ['--expose-gc']))).toBeLessThan(12_000);
});

describe("under Node's permission model, with only the root allowed,", () => {
  const flag = process.allowedNodeEnvironmentFlags.has('--permission') ? '--permission' : '--experimental-permission';
  // From Node 25 on, the network needs a permission too.
  const network = process.allowedNodeEnvironmentFlags.has('--allow-net') ? ['--allow-net'] : [];
  const allowing = (root) => [flag, ...network, `--allow-fs-read=${PROJECT}/*`, `--allow-fs-read=${root}/*`];

  test.each([false, true])('a missing root gives its warning, with live: %s', async (live) => {
    const root = `${folder()}/dist`;
    const script = `require('serve-precompressed')(root, { live: ${live}, onWarning: ({ code }) => console.log(code) })`;
    expect(await run(script, root, allowing(root))).toBe('SERVE_PRECOMPRESSED_MISSING_ROOT');
  });

  test('the bare mount redirects, though the siblings of the root are out of reach', async () => {
    const root = scripts(1);
    const script = `${serverFor(PACKAGES[1], '{ live: true }', undefined, "Object.assign(req, { originalUrl: '/app' }); next()")}
      console.log(await get(port, '/'))`;
    expect(await run(script, root, allowing(root))).toBe('301');
  });
});
