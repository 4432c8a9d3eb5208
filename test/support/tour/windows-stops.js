const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const zlib = require('node:zlib');
const express = require('express');
const expressStaticGzip = require('serve-precompressed');
const { compress, verify } = require('serve-precompressed/compress');
const { BROWSER, command, expectAnswer, folder, list, serving, text, withSiblings } = require('./kit');

const SCRIPT = text('app');
const SECRET = text('secret');
const COMPRESSED = 'assets/app.js,assets/app.js.br,assets/app.js.gz';
const serve = (root, options) => expressStaticGzip(root, { enableBrotli: true, ...options });

/** The app is on Z:, so these folders are on another drive than the working folder. */
const onDriveC = (files) => folder(files, 'C:\\');

/** The ways to name one folder of drive C. */
const SPELLINGS = {
  backslashes: (root) => root,
  'a closing backslash': (root) => `${root}\\`,
  'forward slashes': (root) => root.replaceAll('\\', '/'),
  'a small drive letter': (root) => root.replace('C:', 'c:'),
  capitals: (root) => root.toUpperCase(),
  'a ..\\ on the way': (root) => `${root}\\assets\\..`,
  'the prefix for long paths': (root) => path.toNamespacedPath(root),
};

const forEachSpelling = (title, stop) =>
  Object.fromEntries(Object.entries(SPELLINGS).map(([name, spell]) => [`${title} ${name}`, () => stop(spell)]));

/** A site with a secret beside it, and two more under hidden names. */
function siteWithSecrets() {
  const home = onDriveC({
    ...withSiblings('secret.txt', SECRET),
    ...withSiblings('dist/.secret.txt', SECRET),
    ...withSiblings('dist/.private/secret.txt', SECRET),
    ...withSiblings('dist/assets/app.js', SCRIPT),
  });
  return { home, root: path.join(home, 'dist') };
}

async function expectPassedOn(root, urls) {
  for (const live of [false, true]) {
    await serving(serve(root, { live }), async (get) => {
      const answers = [];
      for (const url of urls) answers.push(`${url} ${(await get(url)).body.toString().slice(0, 80)}`);
      assert.deepEqual(
        answers,
        urls.map((url) => `${url} passed on`),
      );
    });
  }
}

/** The 8.3 name that the disk gives to an entry of `root`, such as GIT~1 for .git. */
function shortName(root, name) {
  const listing = path.join(folder(), 'listing.txt');
  spawnSync('cmd', ['/c', 'dir', '/x', '/a', root], { stdio: ['ignore', fs.openSync(listing, 'w'), 'inherit'] });
  const lines = fs.readFileSync(listing, 'utf8').split('\r\n');
  const [short] = /\S+~\S+/.exec(lines.find((line) => line.endsWith(` ${name}`)));
  assert.ok(fs.existsSync(path.join(root, short)));
  return short;
}

module.exports = {
  ...forEachSpelling('serving a root with', (spell) =>
    serving(serve(spell(onDriveC(withSiblings('assets/app.js', SCRIPT)))), async (get) => {
      expectAnswer(await get('/assets/app.js'), 200, 'br', SCRIPT);
      expectAnswer(await get('/assets/app.js', { range: 'bytes=0-9' }), 206, 'identity', SCRIPT.slice(0, 10));
    }),
  ),

  async 'serving a relative root, a file: URL and one file'() {
    const root = folder(withSiblings('assets/index.html', SCRIPT));
    const assets = path.join(root, 'assets');
    for (const spelt of [`.\\${path.basename(root)}\\assets`, pathToFileURL(assets)]) {
      await serving(serve(spelt), async (get) => expectAnswer(await get('/'), 200, 'br', SCRIPT));
    }
    await serving(express.Router().use('/page', serve(`${assets}\\index.html`)), async (get) => {
      expectAnswer(await get('/page'), 200, 'br', SCRIPT);
    });
  },

  'a backslash in a URL or in the fallback parts folders': () =>
    serving(serve(siteWithSecrets().root, { fallback: 'assets\\app.js' }), async (get) => {
      for (const url of ['/assets%5Capp.js', '/assets\\app.js', '/none%5C..%5Cassets/app.js']) {
        expectAnswer(await get(url), 200, 'br', SCRIPT);
      }
      expectAnswer(await get('/route', { ...BROWSER, accept: 'text/html' }), 200, 'br', SCRIPT);
    }),

  async 'no backslash or drive letter leaves the root'() {
    const { home, root } = siteWithSecrets();
    const absolute = path.join(home, 'secret.txt');
    await expectPassedOn(root, [
      ...['/..%5Csecret.txt', '/..\\secret.txt', '/assets%5C..%5C..%5Csecret.txt', '/%2e%2e%5csecret.txt.gz'],
      ...[absolute, absolute.toLowerCase(), path.toNamespacedPath(absolute), 'C:..\\secret.txt'].map(
        (name) => `/${encodeURIComponent(name)}`,
      ),
    ]);
  },

  'no backslash or capital reaches a hidden file': () =>
    expectPassedOn(siteWithSecrets().root, [
      ...['/%5C.secret.txt', '/assets%5C..%5C.secret.txt', '/.private%5Csecret.txt', '/.%5C.private/secret.txt'],
      ...['/.SECRET.TXT', '/.PRIVATE/secret.txt', '/.Secret.txt.BR'],
    ]),

  async 'no short name reaches a hidden file'() {
    const { root } = siteWithSecrets();
    await expectPassedOn(root, [`/${shortName(root, '.secret.txt')}`, `/${shortName(root, '.private')}/secret.txt`]);
  },

  'a name with a tilde is served': () =>
    serving(serve(onDriveC(withSiblings('app~1.js', SCRIPT))), async (get) => {
      expectAnswer(await get('/app~1.js'), 200, 'br', SCRIPT);
    }),

  async 'a URL in another case gets the current content'() {
    for (const live of [false, true]) {
      const root = onDriveC(withSiblings('assets/app.js', SCRIPT));
      await serving(serve(root, { live, onWarning() {} }), async (get) => {
        for (const content of [SCRIPT, text('edited')]) {
          if (content !== SCRIPT) fs.writeFileSync(path.join(root, 'assets/app.js'), content);
          for (const url of ['/assets/app.js', '/assets/APP.JS', '/ASSETS/app.js']) {
            const answer = await get(url);
            const isCompressed = content === SCRIPT && (live || url === '/assets/app.js');
            expectAnswer(answer, 200, isCompressed ? 'br' : 'identity', content);
            assert.match(answer.headers['content-type'], /^text\/javascript/);
          }
        }
      });
    }
  },

  ...forEachSpelling('compressing a folder with', async (spell) => {
    const root = onDriveC({ 'assets/app.js': SCRIPT });
    const { files } = await compress(spell(root), { cacheDir: folder() });
    assert.deepEqual([files.map((file) => file.path), list(root).join()], [['assets/app.js'], COMPRESSED]);
    const { checked, problems } = await verify(spell(root));
    assert.deepEqual([checked, problems], [2, []]);
  }),

  async 'compress matches patterns with forward slashes, and leaves hidden folders'() {
    const root = onDriveC({ 'assets/app.js': SCRIPT, 'assets/raw/a.js': SCRIPT, 'z/.private/a.js': SECRET });
    assert.equal(command('compress', root, '--exclude', 'assets/raw/**'), 0);
    assert.equal(list(root).join(), `${COMPRESSED},assets/raw/a.js,z/.private/a.js`);
  },

  async 'compress leaves its cache alone, named in another case inside the folder'() {
    const root = onDriveC({ 'assets/app.js': SCRIPT });
    fs.mkdirSync(path.join(root, 'cache'));
    const options = { cacheDir: path.join(root, 'CACHE').replace('C:', 'c:') };
    await compress(root, options);
    const { files } = await compress(root, options);
    assert.deepEqual(
      files.filter(({ skipped }) => !skipped).map((file) => file.path),
      ['assets/app.js'],
    );
  },

  ...Object.fromEntries(
    ['App.js.br', 'app.js.BR'].map((sibling) => [
      `compress replaces the stale ${sibling} beside app.js, and loses nothing`,
      async () => {
        const root = onDriveC({ 'app.js': SCRIPT, [sibling]: zlib.brotliCompressSync(text('old')) });
        assert.equal(command('compress', root, '--delete-originals'), 0);
        assert.equal(list(root).join().toLowerCase(), 'app.js.br,app.js.gz');
        await serving(serve(root), async (get) => {
          const answer = await get('/app.js');
          expectAnswer(answer, 200, answer.coding, SCRIPT);
        });
        assert.equal(`${zlib.brotliDecompressSync(fs.readFileSync(path.join(root, sibling)))}`, SCRIPT);
      },
    ]),
  ),

  async 'compress waits for a reader that keeps a sibling from being replaced'() {
    const root = onDriveC({ ...withSiblings('app.js', text('old')), 'app.js': SCRIPT });
    const reading = fs.openSync(path.join(root, 'app.js.br'));
    // The reader lets go once it has been in the way.
    const { rename } = fs.promises;
    let refusals = 0;
    fs.promises.rename = (...paths) =>
      rename(...paths).catch((error) => {
        if (refusals++ === 0) fs.closeSync(reading);
        throw error;
      });
    const { files } = await compress(root).finally(() => (fs.promises.rename = rename));
    assert.deepEqual([refusals, files[0].error], [1, undefined]);
    await serving(serve(root), async (get) => expectAnswer(await get('/app.js'), 200, 'br', SCRIPT));
  },
};
