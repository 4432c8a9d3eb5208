const fs = require('node:fs');
const zlib = require('node:zlib');
const { compress, verify } = require('serve-precompressed/compress');
const { cli, snapshot } = require('../../support/builds');
const {
  brotli,
  failCall,
  folder,
  gzip,
  noise,
  siblings,
  text,
  withSiblings,
  write,
  zstd,
} = require('../../support/files');

const EVERY = ['br', 'gz', 'zst'];
const kinds = ({ problems }) => problems.map(({ path, kind }) => `${path} ${kind}`);

test('valid siblings pass, lone and hidden ones too, and nothing is written', async () => {
  const root = folder({
    ...withSiblings('a.js', text('a'), EVERY),
    ...withSiblings('.well-known/empty', '', EVERY),
    ...siblings('lone.js', text('l'), EVERY),
    'plain.txt': 'x',
  });
  const before = snapshot(root);
  expect(await verify(root)).toEqual({ checked: 9, problems: [], unchecked: [] });
  expect(snapshot(root)).toEqual(before);
});

describe.each([
  ['br', brotli],
  ['gz', gzip],
  ['zst', zstd],
])('.%s', (extension, encode) => {
  test.each([
    ['other content of the same size', () => encode(text('b')), 'stale'],
    ['only the beginning', () => encode(text('a', 99)), 'stale'],
    ['far more', () => encode(Buffer.alloc(2 ** 24, text('a'))), 'stale'],
    ['cut short', () => encode(text('a')).subarray(0, -4), 'damaged'],
    ['followed by other data', () => Buffer.concat([encode(text('a')), Buffer.from('rubbish')]), 'damaged'],
    ['empty', () => '', 'damaged'],
  ])('%s', async (_, make, kind) => {
    const root = folder({ 'a.js': text('a'), [`a.js.${extension}`]: make() });
    expect(kinds(await verify(root))).toEqual([`a.js.${extension} ${kind}`]);
  });

  test('a damaged lone sibling', async () => {
    const root = folder({ [`a.js.${extension}`]: encode(text('a')).subarray(0, -4) });
    expect(kinds(await verify(root))).toEqual([`a.js.${extension} damaged`]);
  });
});

test('a zstd frame with a 16 MiB window is unusable', async () => {
  const root = folder({ 'a.js': 'hi', 'a.js.zst': Buffer.from('28b52ffd00701100006869', 'hex') });
  expect(kinds(await verify(root))).toEqual(['a.js.zst unusable']);
});

test('what cannot be read is a problem, and what cannot be decoded is unchecked', async () => {
  const root = folder({
    ...withSiblings('a.js', text('a'), ['gz']),
    'a.js.zz': zlib.deflateSync('old'),
    'a.js.raw': '?',
  });
  failCall('open', /\.gz$/, 'EACCES');
  const encodings = [
    { name: 'deflate', extension: 'zz' },
    { name: 'x-raw', extension: 'raw', algorithm: 'deflateRaw' },
  ];
  const report = await verify(root, { encodings });
  expect(kinds(report)).toEqual(['a.js.gz unreadable', 'a.js.zz stale']);
  expect(report.unchecked).toEqual([{ path: 'a.js.raw', message: 'there is no decoder for x-raw' }]);
});

test('a linked folder is reported as unchecked', async () => {
  const root = folder();
  fs.symlinkSync(folder({ 'a.js.gz': 'bad' }), `${root}/assets`);
  expect(await verify(root)).toMatchObject({ checked: 0, unchecked: [{ path: 'assets' }] });
});

test("patterns are tested on the original's path", async () => {
  const root = folder({ 'a.js.gz': 'bad', 'b.css.gz': 'bad', 'downloads/c.js.gz': 'bad' });
  expect(kinds(await verify(root, { include: '*.js', exclude: 'downloads' }))).toEqual(['a.js.gz damaged']);
});

describe('a lone compressed file', () => {
  const TWO_MEMBERS = Buffer.concat([gzip(text('a')), gzip(text('b'))]);
  // One stored block, in a frame with the 128 MiB window of `zstd --long`.
  const LONG_WINDOW = Buffer.from('28b52ffd00881100006869', 'hex');

  test.each([
    ['logs.tar.gz', TWO_MEMBERS, []],
    ['dump.sql.gz', TWO_MEMBERS, []],
    ['backup.tar.zst', LONG_WINDOW, []],
    ['logs.tar.gz', TWO_MEMBERS.subarray(0, -4), ['damaged']],
    ['backup.tar.zst', LONG_WINDOW.subarray(0, -1), ['damaged']],
    ['app.js.gz', TWO_MEMBERS, ['unusable']],
    ['app.js.zst', LONG_WINDOW, ['unusable']],
  ])("is held to a browser's limits only if pages load its type: %s (%#)", async (name, bytes, expected) => {
    expect((await verify(folder({ [name]: bytes }))).problems.map(({ kind }) => kind)).toEqual(expected);
  });

  test('of unstated size above 64 MiB, as from `tar | zstd`, is not taken for damaged', async () => {
    // 520 blocks, each of which repeats one byte 128 Ki times.
    const frame = Buffer.from(`28b52ffd0058${'02001061'.repeat(519)}03001061`, 'hex');
    expect(await cli('verify', folder({ 'backup.tar.zst': frame }))).toMatchObject({ code: 0, stderr: '' });
  });
});

test('pages that were written after the run are counted, and files that compress skips are not', async () => {
  const skipped = { 'tiny.txt': 'x', 'noise.bin': noise(5000), 'a.png': text('p'), '.env': text('e'), empty: '' };
  const root = folder({ 'a.js': text('a'), ...skipped });
  await compress(root);
  expect(await verify(root)).toEqual({ checked: 2, problems: [], unchecked: [] });

  write(root, { 'index.html': text('i'), 'about/index.html': text('about', 300) });
  expect((await verify(root)).uncompressed).toEqual(['about/index.html', 'index.html']);
  expect((await verify(root, { threshold: '3kb' })).uncompressed).toEqual(['about/index.html']);
  expect((await verify(root, { exclude: 'about' })).uncompressed).toEqual(['index.html']);
  expect(await cli('verify', root)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('2 compressible files have no sibling:\n  about/index.html\n  index.html\n'),
  });
});

test.each(['index.php', 'Default.ASPX', 'cgi-bin/form.pl', 'page.jsp'])(
  'the server-side script %s gets siblings only when its type is named, and verify notes them',
  async (name) => {
    const root = folder({ [name]: text('secret') });
    expect((await cli('compress', root, '--delete-originals')).stdout).toContain('1  server-side script');
    expect((await compress(root, { include: '**' })).files).toMatchObject([{ skipped: 'server-script', siblings: [] }]);
    const named = { include: `*.${name.split('.')[1]}`, encodings: ['gzip'] };
    await compress(root, named);
    expect((await verify(root)).notices).toEqual([{ path: `${name}.gz`, message: 'publishes a server-side script' }]);
    expect(await verify(root, named)).toEqual({ checked: 1, problems: [], unchecked: [] });
  },
);

test.each([
  ['previous', 'dist/old', {}],
  ['cacheDir', 'dist/old', {}],
  ['previous', 'out/old', { outDir: 'out' }],
])('verify ignores the folder that %s names, %s, as compress does', async (option, name, more) => {
  const root = folder({
    'dist/a.js': text('a'),
    [`${name}/bare.js`]: text('bare'),
    [`${name}/b.js`]: text('b'),
    [`${name}/b.js.gz`]: gzip(text('older')).subarray(0, -9),
  });
  const paths = Object.entries({ [option]: name, ...more }).map(([key, path]) => [key, `${root}/${path}`]);
  await compress(`${root}/dist`, Object.fromEntries(paths));
  expect(await verify(`${root}/dist`, Object.fromEntries(paths))).toEqual({ checked: 2, problems: [], unchecked: [] });
});
