const fs = require('node:fs');
const zlib = require('node:zlib');
const { verify } = require('serve-precompressed/compress');
const { snapshot } = require('../support/builds');
const { brotli, failCall, folder, gzip, siblings, text, withSiblings, zstd } = require('../support/files');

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
