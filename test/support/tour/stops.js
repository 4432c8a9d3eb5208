const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const express = require('express');
const expressStaticGzip = require('serve-precompressed');
const { compress, verify } = require('serve-precompressed/compress');
const { BROWSER, command, expectAnswer, folder, list, serving, text, withSiblings } = require('./kit');

const SCRIPT = text('app');
const ABOVE_CACHE_LIMIT = 6 * 2 ** 20;
const serve = (root) => expressStaticGzip(root, { enableBrotli: true });

/** What the package must do on every platform. Warnings take the default way, so the test looks for them in stderr. */
module.exports = {
  'a compressed file': () =>
    serving(serve(folder(withSiblings('assets/app.js', SCRIPT))), async (get) => {
      const first = await get('/assets/app.js');
      expectAnswer(first, 200, 'br', SCRIPT);
      expectAnswer(await get('/assets/app.js'), 200, 'br', SCRIPT);
      expectAnswer(await get('/assets/app.js', { 'accept-encoding': 'gzip' }), 200, 'gzip', SCRIPT);
      assert.equal((await get('/assets/app.js', { ...BROWSER, 'if-none-match': first.headers.etag })).status, 304);
    }),

  'a range': () =>
    serving(serve(folder(withSiblings('app.js', SCRIPT))), async (get) => {
      expectAnswer(await get('/app.js', { ...BROWSER, range: 'bytes=10-29' }), 206, 'identity', SCRIPT.slice(10, 30));
    }),

  async 'a large file'() {
    const video = crypto.randomBytes(ABOVE_CACHE_LIMIT);
    await serving(serve(folder({ 'video.mp4': video })), async (get) => {
      expectAnswer(await get('/video.mp4'), 200, 'identity', video);
      expectAnswer(await get('/video.mp4', { range: 'bytes=-200000' }), 206, 'identity', video.subarray(-200_000));
    });
  },

  async 'a miss that reaches a later route'() {
    const api = express.Router().get(['/api', '/app.js/api'], (req, res) => res.end('the route'));
    await serving([serve(folder(withSiblings('app.js', SCRIPT))), api], async (get) => {
      expectAnswer(await get('/api'), 200, 'identity', 'the route');
      expectAnswer(await get('/app.js/api'), 200, 'identity', 'the route');
    });
  },

  async 'a file from a route, and a 404 page'() {
    const setHeaders = (res, file, stat, { originalSize }) => res.setHeader('X-Size', originalSize);
    const files = expressStaticGzip(folder(withSiblings('404.html', SCRIPT)), { enableBrotli: true, setHeaders });
    const sent = [];
    const route = (req, res) => sent.push(files.sendFile(req, res.status(404), '404.html'));
    await serving(route, async (get) => {
      const answer = await get('/anything', { ...BROWSER, range: 'bytes=0-9' });
      expectAnswer(answer, 404, 'br', SCRIPT);
      assert.equal(answer.headers['x-size'], `${SCRIPT.length}`);
      await Promise.all(sent);
    });
  },

  async 'a root that is not built yet'() {
    const root = path.join(folder(), 'dist');
    const files = serve(root);
    await serving(files, async (get) => {
      expectAnswer(await get('/app.js'), 404, 'identity', 'passed on');
      fs.renameSync(folder(withSiblings('app.js', SCRIPT)), root);
      await files.refresh();
      expectAnswer(await get('/app.js'), 200, 'br', SCRIPT);
    });
  },

  async 'a stale sibling'() {
    const root = folder({ ...withSiblings('app.js', text('old')), 'app.js': SCRIPT });
    for (const sibling of ['app.js.br', 'app.js.gz']) fs.utimesSync(path.join(root, sibling), 1e9, 1e9);
    await serving(serve(root), async (get) => expectAnswer(await get('/app.js'), 200, 'identity', SCRIPT));
  },

  'a lone sibling, decoded': () =>
    serving(serve(folder({ 'app.js.br': zlib.brotliCompressSync(SCRIPT) })), async (get) => {
      expectAnswer(await get('/app.js', { 'accept-encoding': 'identity' }), 200, 'identity', SCRIPT);
    }),

  async 'a download whose file is overwritten'() {
    const root = folder({ 'video.mp4': Buffer.alloc(4 * ABOVE_CACHE_LIMIT, 'old') });
    const next = Buffer.alloc(4 * ABOVE_CACHE_LIMIT, 'new');
    const overwrite = () => fs.writeFileSync(path.join(root, 'video.mp4'), next, { flag: 'r+' });
    fs.utimesSync(path.join(root, 'video.mp4'), 1e9, 1e9);
    await serving(serve(root), async (get) => {
      await assert.rejects(get('/video.mp4', BROWSER, overwrite), { code: 'ECONNRESET' });
      expectAnswer(await get('/video.mp4'), 200, 'identity', next);
    });
  },

  async 'compress() and verify()'() {
    const root = folder({ 'assets/app.js': SCRIPT });
    const { files, totals } = await compress(root);
    assert.deepEqual([files[0].path, files[0].error, totals.written], ['assets/app.js', undefined, 2]);
    assert.equal((await compress(root)).totals.unchanged, 2);
    await serving(serve(root), async (get) => expectAnswer(await get('/assets/app.js'), 200, 'br', SCRIPT));

    fs.writeFileSync(path.join(root, 'assets/app.js'), text('edited'));
    assert.equal((await verify(root)).problems.map(({ kind }) => kind).join(), 'stale,stale');
    assert.equal((await compress(root)).totals.written, 2);
    assert.equal((await verify(root)).problems.length, 0);
  },

  async 'the command, with --delete-originals'() {
    const root = folder({ 'assets/app.js': SCRIPT, 'tiny.txt': 'a' });
    assert.equal(command('compress', root, '--delete-originals'), 0);
    assert.equal(list(root).join(), 'assets/app.js.br,assets/app.js.gz,tiny.txt');
    await serving(serve(root), async (get) => {
      expectAnswer(await get('/assets/app.js'), 200, 'br', SCRIPT);
      expectAnswer(await get('/assets/app.js', { 'accept-encoding': 'gzip' }), 200, 'gzip', SCRIPT);
    });
  },
};
