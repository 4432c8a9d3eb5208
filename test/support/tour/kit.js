// This folder is copied into a user's app and runs there on other runtimes, so it uses nothing else of the tests.
const { spawnSync } = require('node:child_process');
const crypto = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const zlib = require('node:zlib');
const express = require('express');
const { bin } = require('serve-precompressed/package.json');

const BROWSER = { 'accept-encoding': 'gzip, deflate, br, zstd' };
const DECODERS = {
  identity: (bytes) => bytes,
  gzip: zlib.gunzipSync,
  br: zlib.brotliDecompressSync,
  zstd: zlib.zstdDecompressSync,
};

const text = (label) => Array.from({ length: 200 }, (_, n) => `// ${label}, line ${n}\n`).join('');
const sha256 = (bytes) => crypto.createHash('sha256').update(bytes).digest('hex');

const withSiblings = (name, content) => ({
  [name]: content,
  [`${name}.br`]: zlib.brotliCompressSync(content),
  [`${name}.gz`]: zlib.gzipSync(content),
});

/** A new folder in the app, which goes when the app does. */
function folder(files = {}, parent = process.cwd()) {
  const root = fs.mkdtempSync(path.join(parent, 'site-'));
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), content);
  }
  return root;
}

const list = (root) =>
  fs
    .readdirSync(root, { recursive: true })
    .filter((name) => fs.statSync(path.join(root, name)).isFile())
    .map((name) => name.replaceAll(path.sep, '/'))
    .sort();

/** Runs the package's command on this runtime, and returns its exit code. */
function command(...args) {
  const script = path.join(require.resolve('serve-precompressed/package.json'), '..', bin['serve-precompressed']);
  return spawnSync(process.execPath, [script, ...args], { stdio: ['ignore', 'inherit', 'inherit'] }).status;
}

/** Serves `handlers` in Express for as long as `visit` runs. A request that they all pass on gets a 404. */
async function serving(handlers, visit) {
  const app = express().use(handlers, (req, res) => res.status(404).end('passed on'));
  // eslint-disable-next-line no-unused-vars -- Express knows an error handler by its four parameters
  app.use((error, req, res, next) => res.status(error.status ?? 500).end(`app error: ${error.message}`));
  const server = http.createServer(app).listen(0, '127.0.0.1');
  await once(server, 'listening');

  async function get(url, headers = BROWSER, onResponse = undefined) {
    const request = http.get({ host: '127.0.0.1', port: server.address().port, path: url, headers, agent: false });
    const [response] = await once(request, 'response');
    onResponse?.();
    const chunks = [];
    for await (const chunk of response) chunks.push(chunk);
    const coding = response.headers['content-encoding'] ?? 'identity';
    const body = chunks.length > 0 ? DECODERS[coding](Buffer.concat(chunks)) : Buffer.alloc(0);
    return { status: response.statusCode, headers: response.headers, coding, body };
  }

  try {
    await visit(get);
  } finally {
    server.closeAllConnections();
    server.close();
  }
}

/** Throws unless an answer has this status, coding and decoded content. */
function expectAnswer(answer, status, coding, content) {
  const describe = (status, coding, body) =>
    `${status}, ${coding}, ${JSON.stringify(body.toString('latin1', 0, 80))}, SHA-256 ${sha256(body)}`;
  const actual = describe(answer.status, answer.coding, answer.body);
  const expected = describe(status, coding, Buffer.from(content));
  if (actual !== expected) throw new Error(`Expected ${expected}\nReceived ${actual}`);
}

/** Makes every stop, whichever fail, and writes how each went to tour.json. */
async function takeTour(stops) {
  const outcomes = {};
  for (const [name, stop] of Object.entries(stops)) {
    outcomes[name] = await stop().then(
      () => 'passed',
      (error) => error.stack ?? String(error),
    );
  }
  const { platform, versions } = process;
  const runtime = { platform, ...versions, isSandbox: !(fsError() instanceof Error) };
  fs.writeFileSync('tour.json', JSON.stringify({ runtime, outcomes }));
}

/** In a sandbox, the errors of Node's modules are no instances of the program's `Error`. */
function fsError() {
  try {
    fs.statSync('not there');
  } catch (error) {
    return error;
  }
}

module.exports = { BROWSER, text, withSiblings, folder, list, command, serving, expectAnswer, takeTour };
