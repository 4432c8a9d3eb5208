const { spawn } = require('node:child_process');
const crypto = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { text: readAll } = require('node:stream/consumers');
const wasm = require('@bokuweb/zstd-wasm');
const { afterTest } = require('./cleanup');
const { CODINGS, decodeFile, list, noise, PROJECT, read } = require('./files');

const BIN = path.join(PROJECT, 'dist/cli/bin.js');

const sha256 = (content, encoding = 'hex') => crypto.createHash('sha256').update(content).digest(encoding);

/** Text that compresses about as well as a bundle, and shares next to nothing with that of another seed. */
const bundle = (seed, size = 20_000) =>
  noise(size / 4, seed)
    .toString('hex')
    .replace(/(.{5})(.{5})/g, 'let _$1 = "$2";\n');

const deltaName = (name, old) => `${name}.${sha256(old)}.dcz`;

/** As a browser does it. */
function applyDelta(delta, old) {
  expect(delta.subarray(0, 40).toString('hex')).toBe(`5e2a4d1820000000${sha256(old)}`);
  const context = wasm.createDCtx();
  try {
    return Buffer.from(wasm.decompressUsingDict(context, delta.subarray(40), Buffer.from(old))).toString();
  } finally {
    wasm.freeDCtx(context);
  }
}

/** Changes whenever any file below `root` is written, replaced or touched. */
const snapshot = (root) =>
  list(root).map((name) => {
    const { ino, ctimeMs } = fs.lstatSync(path.join(root, name));
    return [name, ino, ctimeMs];
  });

const siblingsIn = (root) => list(root).filter((name) => path.extname(name).slice(1) in CODINGS);

/** The siblings below `root` that do not decode to the file beside them. */
const wrongSiblings = (root) =>
  siblingsIn(root).filter((name) => !decodeFile(root, name).equals(read(root, name.replace(/\.\w+$/, ''))));

/** Starts a process that ends with the test at the latest. */
function start(command, args, options) {
  const child = spawn(command, args, { ...options, env: { ...process.env, ...options?.env } });
  // The first signal lets it save its coverage.
  afterTest(() => child.kill(process.env.COVERAGE ? 'SIGUSR2' : 'SIGKILL'));
  return child;
}

async function finish(child) {
  const [stdout, stderr, [code, signal]] = await Promise.all([
    readAll(child.stdout),
    readAll(child.stderr),
    once(child, 'close'),
  ]);
  return { stdout, stderr, code, signal };
}

const startCli = (...args) => start(process.execPath, [BIN, ...args]);
const cli = (...args) => finish(startCli(...args));
const cliIn = (cwd, ...args) => finish(start(process.execPath, [BIN, ...args], { cwd }));

/** Resolves to the first URL that a server prints. */
function printedUrl(child) {
  let output = '';
  return new Promise((resolve, reject) => {
    child.stderr.on('data', (chunk) => (output += chunk));
    child.stdout.on('data', (chunk) => {
      const [, url] = /(http:\/\/\S+)\n/.exec((output += chunk)) ?? [];
      if (url) resolve(new URL(url));
    });
    child.on('close', () => reject(new Error(`The server ended: ${output}`)));
  });
}

module.exports = {
  BIN,
  sha256,
  bundle,
  deltaName,
  applyDelta,
  snapshot,
  siblingsIn,
  wrongSiblings,
  start,
  finish,
  startCli,
  cli,
  cliIn,
  printedUrl,
};
