// An app that uses express-static-gzip switches to this package by installing it under that name.
const fs = require('node:fs');
const path = require('node:path');
const { devDependencies } = require('../../package.json');
const { printedUrl, start } = require('../support/builds');
const { folder, PROJECT, text, withSiblings } = require('../support/files');
const { request } = require('../support/http');
const { INSTALLING_MS, npmInstall, run, TARBALL } = require('../support/install');
const { codeIn } = require('../support/manual');
const { sourceRepository } = require('../support/repository');
const { EXPRESS } = require('../support/touring');

jest.setTimeout(INSTALLING_MS);

const PEER = 'express-static-gzip';
const PEER_RANGE = devDependencies[PEER];
const SCRIPT = text('app');
const SITE = withSiblings('dist/app.js', SCRIPT);

const SERVE = `const app = express().use(expressStaticGzip('dist', { enableBrotli: true, orderPreference: ['br'] }));
  const server = app.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port));`;
const requiring = (id) => `const express = require('express'); const expressStaticGzip = require('${id}'); ${SERVE}`;
const importing = (id) => `import express from 'express'; import expressStaticGzip from '${id}'; ${SERVE}`;
const SERVERS = {
  'name.cjs': requiring(PEER),
  'index.cjs': requiring(`${PEER}/index`),
  'file.cjs': requiring(`${PEER}/index.js`),
  'name.mjs': importing(PEER),
  'file.mjs': importing(`${PEER}/index.js`),
};

const TYPED_USE = `const options: expressStaticGzip.ExpressStaticGzipOptions = { serveStatic: { maxAge: '1h' } };
  express().use(expressStaticGzip('dist', options));
  // @ts-expect-error
  expressStaticGzip('dist', { enableBrotli: 'yes' });`;
const typedRequiring = (id) =>
  `import express = require('express'); import expressStaticGzip = require('${id}'); ${TYPED_USE}`;
const typedImporting = (id) => `import express from 'express'; import expressStaticGzip from '${id}'; ${TYPED_USE}`;
const TYPED = {
  'typed/name.cts': typedRequiring(PEER),
  'typed/index.cts': typedRequiring(`${PEER}/index`),
  'typed/file.cts': typedRequiring(`${PEER}/index.js`),
  'typed/name.mts': typedImporting(PEER),
  'typed/file.mts': typedImporting(`${PEER}/index.js`),
};

const SOURCES = [
  [
    'a tarball',
    (root) => {
      fs.cpSync(TARBALL, path.join(root, 'vendor/package.tgz'));
      return './vendor/package.tgz';
    },
  ],
  ['a git URL', () => `git+file://${sourceRepository()}`],
];

/** Checks that a server sends brotli, and tells by its ETag which package did: only the peer's is weak. */
async function packageBehind(cwd, server) {
  const { port } = await printedUrl(start(process.execPath, [server], { cwd }));
  const response = await request(port, '/app.js');
  expect(response).toMatchObject({ status: 200, coding: 'br', text: SCRIPT });
  return response.headers.etag.startsWith('W/') ? PEER : 'serve-precompressed';
}

test.each(SOURCES)('an app switches to %s with no change to its code', async (_, sourceFor) => {
  const root = folder({ ...SITE, ...SERVERS, ...TYPED });
  npmInstall(root, `${PEER}@${PEER_RANGE}`, EXPRESS, `@types/express@${devDependencies['@types/express']}`);

  async function expectAppToRunOn(name) {
    for (const server of Object.keys(SERVERS))
      expect([server, await packageBehind(root, server)]).toEqual([server, name]);
    const tsc = (...args) =>
      run(root, path.join(PROJECT, 'node_modules/.bin/tsc'), '--noEmit', '--strict', '--skipLibCheck', ...args);
    expect(tsc('--module', 'node16', ...Object.keys(TYPED))).toBe('');
    // This resolution ignores `exports`.
    const node10 = ['--module', 'commonjs', '--moduleResolution', 'node10', '--ignoreDeprecations', '6.0'];
    expect(tsc(...node10, ...Object.keys(TYPED).filter((file) => file.endsWith('.cts')))).toBe('');
  }

  await expectAppToRunOn(PEER);
  npmInstall(root, `${PEER}@${sourceFor(root)}`);
  await expectAppToRunOn('serve-precompressed');
  expect(run(root, 'npx', '--no', 'serve-precompressed', 'verify', 'dist')).toMatch(/no problems/i);
});

test.each(SOURCES)('`overrides` switches a dependency to %s', async (_, sourceFor) => {
  const dependency = folder({
    'package.json': JSON.stringify({ name: 'dashboard', version: '1.0.0', dependencies: { [PEER]: PEER_RANGE } }),
    'index.js': `module.exports = require('${PEER}');`,
  });
  const root = folder({ ...SITE, 'server.js': requiring('dashboard') });
  run(dependency, 'npm', 'pack', '--pack-destination', root);
  npmInstall(root, './dashboard-1.0.0.tgz', EXPRESS);
  expect(await packageBehind(root, 'server.js')).toBe(PEER);

  // npm may resolve a relative path in `overrides` from the dependency's folder, so this refers to the app's own entry.
  // It comes first: an install without it moves the peer below the dependency, and a later override leaves it there.
  const commands = codeIn('README', 'serve-precompressed', 'sh', 1);
  run(
    root,
    'sh',
    '-ec',
    commands.replace(/\S+\.tgz/, (spec) => spec.replace(/@.*/, `@${sourceFor(root)}`)),
  );
  expect(await packageBehind(root, 'server.js')).toBe('serve-precompressed');

  run(root, 'npm', 'ci', '--no-audit', '--prefer-offline');
  expect(await packageBehind(root, 'server.js')).toBe('serve-precompressed');
});
