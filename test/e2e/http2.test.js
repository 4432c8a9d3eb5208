const { execFileSync } = require('node:child_process');
const { once } = require('node:events');
const http2 = require('node:http2');
const expressStaticGzip = require('../..');
const { findProgram, openPage } = require('../support/browser');
const { sha256 } = require('../support/builds');
const { afterTest } = require('../support/cleanup');
const { folder, noise, read } = require('../support/files');

function selfSigned() {
  const cwd = folder();
  const args = 'req -x509 -newkey rsa:2048 -nodes -subj /CN=127.0.0.1 -keyout key -out cert'.split(' ');
  execFileSync(findProgram('openssl'), args, { cwd, stdio: 'pipe' });
  return { key: read(cwd, 'key'), cert: read(cwd, 'cert') };
}

test.each([true, false])('Chromium loads large files and calls an API over HTTP/2, with cache: %s', async (cache) => {
  const large = Object.fromEntries(Array.from({ length: 16 }, (_, n) => [`${n}.bin`, noise(3 * 2 ** 20, n)]));
  const files = expressStaticGzip(folder({ ...large, 'index.html': '<!doctype html>' }), { cache });
  const versions = new Set();
  const server = http2.createSecureServer(selfSigned(), (req, res) => {
    versions.add(req.httpVersion);
    files(req, res, () => res.end('route'));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => server.close());
  const { page } = await openPage({ ignoreHTTPSErrors: true });
  await page.goto(`https://127.0.0.1:${server.address().port}/`);

  // The second round finds every file in the cache at once.
  for (let round = 0; round < 2; round++) {
    const { digests, answers } = await page.evaluate(async (names) => {
      const responses = names.map((name) => fetch(name, { cache: 'no-store' }));
      const answers = [];
      for (let call = 0; call < 20; call++) answers.push(await fetch(`/api/${call}`).then((res) => res.text(), String));
      const digestOf = async (res) => crypto.subtle.digest('SHA-256', await (await res).arrayBuffer());
      const digests = await Promise.all(responses.map(async (res) => new Uint8Array(await digestOf(res)).toHex()));
      return { digests, answers };
    }, Object.keys(large));
    expect(answers).toEqual(Array(20).fill('route'));
    expect(digests).toEqual(Object.values(large).map((content) => sha256(content)));
  }
  expect([...versions]).toEqual(['2.0']);
});
