const assert = require('node:assert/strict');
const zlib = require('node:zlib');
const expressStaticGzip = require('serve-precompressed');
const { compress, verify } = require('serve-precompressed/compress');
const { expectAnswer, folder, list, serving, text } = require('./kit');

const PARTS = [text('first'), text('second')];
const SCRIPT = PARTS.join('');
const SKIPPABLE_FRAME = Buffer.from('502a4d1802000000ffff', 'hex');
const inFrames = () => Buffer.concat([SKIPPABLE_FRAME, ...PARTS.map((part) => zlib.zstdCompressSync(part))]);
const serve = (root) => expressStaticGzip(root, { enableZstd: true, verify: 'always' });

/** For runtimes with a zstd of their own, whose decoders differ: that of Node 22 stops after one frame. */
module.exports = {
  async 'zstd, written and served'() {
    const root = folder({ 'app.js': SCRIPT });
    await compress(root, { encodings: ['zstd'], deleteOriginalAssets: true });
    assert.deepEqual(list(root), ['app.js.zst']);
    await serving(serve(root), async (get) => expectAnswer(await get('/app.js'), 200, 'zstd', SCRIPT));
  },

  async 'a .zst of several frames is sound'() {
    const root = folder({ 'app.js': SCRIPT, 'app.js.zst': inFrames() });
    const { checked, problems } = await verify(root);
    assert.deepEqual([checked, problems], [1, []]);
    await compress(root, { encodings: ['gzip'] });
    assert.deepEqual(list(root), ['app.js', 'app.js.gz', 'app.js.zst']);
    await serving(serve(root), async (get) => assert.equal((await get('/app.js')).coding, 'zstd'));
  },

  'a lone .zst of several frames is decoded whole': () =>
    serving(serve(folder({ 'app.js.zst': inFrames() })), async (get) => {
      expectAnswer(await get('/app.js', { 'accept-encoding': 'identity' }), 200, 'identity', SCRIPT);
    }),
};
