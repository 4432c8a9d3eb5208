const path = require('node:path');
const { compress } = require('serve-precompressed/compress');
const { siblingsIn } = require('../../support/builds');
const { folder, list, text } = require('../../support/files');

describe('selection', () => {
  const USUAL = [
    'a.js',
    'assets/b.css',
    'assets/deep/c.js',
    'game.unknown',
    '(shop)/[id]/j.txt',
    'line\nbreak/d.js',
    'LICENSE',
  ];
  const LEFT_OUT = [
    '.env',
    '.git/index',
    '.well-known/e.json',
    'a.js.map',
    'assets/.f.js',
    'assets/g.PNG',
    'h.pdf',
    'i.woff2',
  ];
  const SCRIPTS = ['a.js', 'assets/deep/c.js', 'line\nbreak/d.js'];

  test.each([
    [{}, USUAL],
    [{ include: '**' }, USUAL],
    [{ include: /./ }, USUAL],
    [{ include: ['**/*.*', /\./, 'LICENSE'] }, USUAL],
    [{ include: '(shop)/[id]/**' }, ['(shop)/[id]/j.txt']],
    [{ include: '*.@(css|txt)', exclude: '(shop)' }, ['assets/b.css']],
    [{ include: /\.well-known/ }, ['.well-known/e.json']],
    [{ include: '*.js' }, SCRIPTS],
    [{ include: /\.js$/g }, SCRIPTS],
    [{ include: './*.js' }, ['a.js']],
    [{ include: 'assets/**' }, ['assets/b.css', 'assets/deep/c.js']],
    [{ include: 'assets/' }, ['assets/b.css', 'assets/deep/c.js']],
    [{ include: '**/*.{map,pdf,css}' }, ['a.js.map', 'h.pdf', 'assets/b.css']],
    [{ include: ['**', /\.woff2$/] }, [...USUAL, 'i.woff2']],
    [{ include: '.well-known/**' }, ['.well-known/e.json']],
    [{ include: '*.json' }, []],
    [{ include: '*.js', exclude: ['deep', /^line/] }, ['a.js']],
    [{ threshold: '1.5kb' }, []],
    [{ threshold: text('a').length }, USUAL],
    [{ minRatio: 0.01 }, []],
  ])('%O', async (options, expected) => {
    const root = folder(Object.fromEntries([...USUAL, ...LEFT_OUT].map((name) => [name, text('a')])));
    await compress(root, { ...options, encodings: ['gz'] });
    expect(siblingsIn(root)).toEqual(expected.map((name) => `${name}.gz`).sort());
  });

  test('the report says why a file was left out', async () => {
    const names = ['.env', 'a.js.map', 'b.pdf', 'c.zip', 'd.tar.gz', 'e.txt'];
    const root = folder({ ...Object.fromEntries(names.map((name) => [name, text('a')])), f: 'x', g: 'shrinks not' });
    const { files } = await compress(root, { exclude: '*.txt', threshold: 2 });
    expect(files.map(({ skipped }) => skipped).join(' ')).toBe(
      'hidden source-map read-by-range already-compressed already-compressed excluded below-threshold above-min-ratio',
    );
  });
});

test.each([
  ['text', /options cannot be 'text'/],
  [{ level: 9 }, /level cannot be 9\. There is no such option\. Use one of: encodings/],
  [{ encodings: ['lzma'] }, /encodings cannot be 'lzma'\. Use br, gzip or zstd/],
  [{ encodings: [] }, /Use a list/],
  [{ encodings: ['gzip', { name: 'gz' }] }, /its own name/],
  [{ encodings: ['gzip', { name: 'deflate', extension: 'gz' }] }, /its own extension/],
  [{ encodings: [{ name: 'deflate' }] }, /encodings\[0\].*extension: 'zz'/],
  [{ encodings: [{ name: 'br', extension: '/../x' }] }, /encodings\[0\]/],
  [{ encodings: [{ name: 'br', level: 1 }] }, /encodings\[0\].*compressionOptions/],
  [{ encodings: [{ name: 'x', extension: 'x' }] }, /encodings\[0\]\.algorithm cannot be undefined/],
  [{ encodings: [{ name: 'br', algorithm: 'gzip' }] }, /Use 'brotliCompress' or a function/],
  [{ encodings: [{ name: 'br', compressionOptions: { level: 12 } }] }, /level cannot be 12.*0 to 11/],
  [{ encodings: [{ name: 'gzip', compressionOptions: { memLevel: 99 } }] }, /node:zlib says: .*memLevel/],
  [{ encodings: [{ name: 'zstd', compressionOptions: { params: { 101: 27 } } }] }, /Browsers could not decode/],
  [{ encodings: [{ name: 'gzip', compressionOptions: { info: true } }] }, /Leave out info/],
  [{ include: '//' }, /include cannot be '\/\/'/],
  [{ include: 5 }, /include cannot be 5/],
  [{ include: ['*.js', '!vendor'] }, /Drop the "!"/],
  [{ threshold: 'big' }, /threshold cannot be 'big'.*10kb/],
  [{ minRatio: NaN }, /minRatio cannot be NaN/],
  [{ deleteOriginalAssets: 'yes' }, /deleteOriginalAssets cannot be 'yes'/],
  [{ concurrency: 0 }, /concurrency cannot be 0/],
  [{ cacheDir: true }, /cacheDir cannot be true/],
  [{ onProgress: true }, /onProgress/],
  [{ signal: {} }, /AbortSignal/],
  [{ previous: '/no/such/release' }, /previous cannot be '\/no\/such\/release'\. There is no such folder/],
])('%O is refused before anything is written', async (options, message) => {
  const root = folder({ 'a.js': text('a') });
  await expect(compress(root, options)).rejects.toMatchObject({
    name: 'TypeError',
    message: expect.stringMatching(message),
  });
  expect(list(root)).toEqual(['a.js']);
});

test('an input must exist, and an earlier release must be a folder', async () => {
  const root = folder({ 'a.js': '' });
  await expect(compress(path.join(root, 'dist'))).rejects.toThrow(/dist'\. There is no such folder/);
  await expect(compress(root, { previous: path.join(root, 'a.js') })).rejects.toThrow(/That is a file/);
  await expect(compress([])).rejects.toThrow(/dir cannot be \[\]/);
  await expect(compress('')).rejects.toThrow(/dir cannot be ''/);
});
