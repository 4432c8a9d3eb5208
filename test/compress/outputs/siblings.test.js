const fs = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const zlib = require('node:zlib');
const zopfli = require('@gfx/zopfli');
const fc = require('fast-check');
const { compress, verify } = require('serve-precompressed/compress');
const { bundle, snapshot, wrongSiblings } = require('../../support/builds');
const {
  decodeFile,
  folder,
  gzip,
  list,
  noise,
  read,
  setTime,
  text,
  withSiblings,
  write,
} = require('../../support/files');

const ALL = ['br', 'gzip', 'zstd'];
const { BROTLI_PARAM_QUALITY } = zlib.constants;

describe('what is written', () => {
  test('brotli and gzip by default, at their highest levels, with a report', async () => {
    const content = bundle('a');
    const root = folder({ 'js/a.js': content, 'logo.png': text('png') });
    const report = await compress(pathToFileURL(root));
    const [br, gz] = [zlib.brotliCompressSync(content).length, zlib.gzipSync(content, { level: 9 }).length];

    expect(list(root)).toEqual(['js/a.js', 'js/a.js.br', 'js/a.js.gz', 'logo.png']);
    expect(wrongSiblings(root)).toEqual([]);
    const nothingElse = { deltas: [], removed: [], deleted: false };
    expect(report).toEqual({
      files: [
        {
          ...nothingElse,
          path: 'js/a.js',
          size: content.length,
          siblings: [
            { path: 'js/a.js.br', encoding: 'br', status: 'written', size: br, cached: false },
            { path: 'js/a.js.gz', encoding: 'gzip', status: 'written', size: gz, cached: false },
          ],
        },
        { ...nothingElse, path: 'logo.png', size: text('png').length, siblings: [], skipped: 'already-compressed' },
      ],
      totals: {
        encodings: {
          br: { files: 1, originalSize: content.length, size: br },
          gzip: { files: 1, originalSize: content.length, size: gz },
        },
        skipped: { 'already-compressed': 1 },
        ...{ compressed: 1, failed: 0, deleted: 0, written: 2, unchanged: 0, removed: 0 },
      },
    });
  });

  test.each([
    ['UTF-16', Buffer.from(text('é'), 'utf16le')],
    ['Latin-1', Buffer.from(text('é'), 'latin1')],
    ['a byte-order mark', Buffer.from(`\ufeff${text('a')}`)],
    ['CRLF', Buffer.from(text('a').replaceAll('\n', '\r\n'))],
  ])('%s comes back exactly', async (_, bytes) => {
    const root = folder({ 'a.txt': bytes });
    await compress(root, { encodings: ALL });
    for (const extension of ['br', 'gz', 'zst']) expect(decodeFile(root, `a.txt.${extension}`)).toEqual(bytes);
  });

  test('the same bytes on every run, with no time or system in the gzip header', async () => {
    const roots = [folder({ 'a.js': bundle('a') }), folder({ 'a.js': bundle('a') })];
    setTime(roots[0], 'a.js', '2001-01-01');
    await Promise.all(roots.map((root, n) => compress(root, { encodings: ALL, concurrency: n + 1 })));
    for (const name of list(roots[0])) expect(read(roots[0], name)).toEqual(read(roots[1], name));
    expect(read(roots[0], 'a.js.gz').toString('hex', 0, 10)).toBe('1f8b0800000000000203');
  });

  test("a sibling has its original's time and mode, and follows them", async () => {
    const root = folder({ 'a.js': text('a') });
    for (const [time, mode] of [
      ['2020-02-03T04:05:06.789Z', 0o640],
      ['1969-07-20T00:00:00.000Z', 0o444],
    ]) {
      setTime(root, 'a.js', time);
      fs.chmodSync(path.join(root, 'a.js'), mode);
      await compress(root);
      const stats = fs.statSync(path.join(root, 'a.js.br'));
      expect([stats.mtime.toISOString(), stats.mode & 0o777]).toEqual([time, mode]);
    }
  });

  test('zstd stays within the window that browsers allow, at any level', async () => {
    const root = folder({ 'a.bin': Buffer.alloc(9 * 2 ** 20, 'abc') });
    await compress(root, { encodings: [{ name: 'zstd', compressionOptions: { level: 22 } }] });
    const [, , , , descriptor, window] = read(root, 'a.bin.zst');
    expect([descriptor & 0x20, 2 ** (10 + (window >> 3)), window & 7]).toEqual([0, 2 ** 23, 0]);
    expect(wrongSiblings(root)).toEqual([]);
  });

  test('progress is counted in bytes, largest first', async () => {
    const root = folder(Object.fromEntries([1, 9, 2, 8, 3, 7].map((n) => [`${n}.js`, 'x'.repeat(n * 1000)])));
    const [started, progress] = [[], []];
    const algorithm = (input, options, done) => started.push(input.length) && zlib.gzip(input, done);
    await compress(root, {
      encodings: [{ name: 'gzip', algorithm }],
      concurrency: 1,
      onProgress: (p) => progress.push(p),
    });
    // Four files are read at once, and may overtake each other.
    expect(started[0]).toBeGreaterThanOrEqual(3000);
    expect(progress).toHaveLength(7);
    expect(progress[0]).toEqual({ doneBytes: 0, totalBytes: 30_000, doneFiles: 0, totalFiles: 6 });
    expect(progress[6]).toEqual({ doneBytes: 30_000, totalBytes: 30_000, doneFiles: 6, totalFiles: 6 });
  });
});

describe('algorithms', () => {
  test('a level, an extension, a zlib name and a custom coding', async () => {
    const content = bundle('a');
    const root = folder({ 'a.js': content });
    await compress(root, {
      encodings: [
        { name: 'br', extension: 'brotli', compressionOptions: { level: 1 } },
        { name: 'deflate', extension: '.zz' },
        { name: 'x-raw', extension: 'raw', algorithm: 'deflateRaw' },
        {
          name: 'x-half',
          extension: 'half',
          algorithm: (input, { n }, done) => done(null, input.subarray(n)),
          compressionOptions: { n: 9000 },
        },
      ],
    });
    expect(read(root, 'a.js.brotli')).toEqual(
      zlib.brotliCompressSync(content, { params: { [BROTLI_PARAM_QUALITY]: 1 } }),
    );
    expect(`${decodeFile(root, 'a.js.zz')}`).toBe(content);
    expect(`${zlib.inflateRawSync(read(root, 'a.js.raw'))}`).toBe(content);
    expect(`${read(root, 'a.js.half')}`).toBe(content.slice(9000));
  });

  test('zopfli beats zlib', async () => {
    const root = folder({ 'a.js': bundle('a') });
    await compress(root, {
      encodings: [{ name: 'gzip', algorithm: zopfli.gzip, compressionOptions: { numiterations: 2 } }],
    });
    expect(wrongSiblings(root)).toEqual([]);
    expect(read(root, 'a.js.gz').length).toBeLessThan(zlib.gzipSync(bundle('a'), { level: 9 }).length);
  });

  test.each([
    ['throws', () => JSON.parse('{'), /JSON/],
    ['rejects', () => Promise.reject(new Error('no luck')), /no luck/],
    ['reports an error', (input, options, done) => done(new Error('no luck')), /no luck/],
    ['gives nothing', (input, options, done) => done(null), /gave undefined instead of bytes/],
    ['gives other content', (input, options, done) => done(null, gzip('other')), /does not hold the current content/],
    ['gives another coding', (input, options, done) => zlib.brotliCompress(input, done), /damaged/],
  ])('a function that %s fails the file and deletes nothing', async (_, algorithm, message) => {
    const root = folder({ 'a.js': text('a') });
    const { files, totals } = await compress(root, {
      encodings: [{ name: 'gzip', algorithm }],
      deleteOriginalAssets: true,
    });
    expect([files[0].error, totals.failed]).toEqual([expect.stringMatching(message), 1]);
    expect(list(root)).toEqual(['a.js']);
  });
});

describe('a later run', () => {
  test('writes nothing, and compresses no sibling', async () => {
    const root = folder({ 'a.js': text('a'), 'tiny.txt': 'x' });
    await compress(root, { encodings: ALL });
    const before = snapshot(root);
    const { totals } = await compress(root, { encodings: ALL, include: '**' });
    expect(snapshot(root)).toEqual(before);
    expect(totals).toMatchObject({ written: 0, unchanged: 3 });
  });

  test('keeps a smaller, valid sibling that zopfli made, unless a level is asked for', async () => {
    const smaller = Buffer.from(await zopfli.gzipAsync(bundle('a'), { numiterations: 2 }));
    const root = folder({ 'a.js': bundle('a'), 'a.js.gz': smaller });
    fs.chmodSync(path.join(root, 'a.js'), 0o640);
    const { files } = await compress(root);
    expect([read(root, 'a.js.gz'), files[0].siblings[1].size]).toEqual([smaller, smaller.length]);
    expect(fs.statSync(path.join(root, 'a.js.gz')).mode & 0o777).toBe(0o640);
    expect((await compress(root)).totals.written).toBe(0);
    await compress(root, { encodings: ['gzip:1'] });
    expect(read(root, 'a.js.gz')).toEqual(zlib.gzipSync(bundle('a'), { level: 1 }));
  });

  test.each(['2019-01-01', '2020-01-01'])('notices other bytes of the same size, dated %s', async (time) => {
    const root = folder({ 'a.js': text('a') });
    setTime(root, 'a.js', '2020-01-01');
    await compress(root);
    setTime(write(root, { 'a.js': text('b') }), 'a.js', time);
    await compress(root);
    expect(['a.js.br', 'a.js.gz'].map((name) => `${decodeFile(root, name)}`)).toEqual([text('b'), text('b')]);
  });

  test.each([
    ['falls below the threshold', 'short', { threshold: '1kb' }, []],
    ['no longer shrinks', noise(2000), {}, []],
    ['has a coding turned off', text('b'), { encodings: ['br'] }, ['a.js.br']],
  ])('removes stale siblings when the file %s', async (_, content, options, left) => {
    const root = folder({ ...withSiblings('a.js', text('a'), ['br', 'gz', 'zst']), 'a.js': content });
    const { files } = await compress(root, options);
    expect(list(root)).toEqual(['a.js', ...left]);
    expect(files[0].removed).toHaveLength(3 - left.length);
  });

  test("leaves valid siblings of a coding that is off, those of excluded files, and the user's archives", async () => {
    const root = folder({
      ...withSiblings('a.js', text('a'), ['gz', 'zst']),
      ...{ 'old.txt': text('new'), 'old.txt.gz': gzip('old'), 'backup.tar.gz': text('not even gzip') },
    });
    const before = snapshot(root);
    await compress(root, { encodings: ['br'], exclude: '*.txt', include: ['*', '*.gz'] });
    expect(snapshot(root).filter(([name]) => name !== 'a.js.br')).toEqual(before);
  });

  test('whatever was there, leaves every sibling valid and every content on disk', async () => {
    const contents = fc.constantFrom('', 'x', text('a'), text('b'), noise(500));
    const step = fc.record({
      files: fc.dictionary(fc.constantFrom('a.js', 'b', 'c/d.css'), contents),
      encodings: fc.subarray(ALL, { minLength: 1 }),
      threshold: fc.constantFrom(0, 100, 5000),
      minRatio: fc.constantFrom(0.05, 0.8, Infinity),
    });
    const cacheDir = folder();
    const property = fc.asyncProperty(fc.array(step, { minLength: 2, maxLength: 3 }), async (steps) => {
      const root = folder();
      const expected = {};
      for (const { files, ...options } of steps) {
        Object.assign(expected, files);
        await compress(write(root, files), { ...options, cacheDir });
        expect(wrongSiblings(root)).toEqual([]);
      }
      for (const [name, content] of Object.entries(expected)) expect(read(root, name)).toEqual(Buffer.from(content));
    });
    await fc.assert(property, { seed: 4, numRuns: 15 });
  });
});

describe('deleting originals', () => {
  const deleting = { deleteOriginalAssets: true };

  test('leaves whole siblings, which the next run leaves alone', async () => {
    const root = folder({ 'a.js': text('a') });
    expect((await compress(root, { ...deleting, encodings: ALL })).totals.deleted).toBe(1);
    await compress(root, deleting);
    expect(list(root).map((name) => `${decodeFile(root, name)}`)).toEqual([text('a'), text('a'), text('a')]);
  });

  test('keeps a file that gets no sibling', async () => {
    const files = { 'noise.bin': noise(4000), 'a.js.map': text('m'), '.vite/manifest.json': text('v'), empty: '' };
    const root = folder(files);
    await compress(root, deleting);
    expect(list(root)).toEqual(Object.keys(files).sort());
  });

  test('keeps a small page that only brotli shrinks enough', async () => {
    const page =
      '<!DOCTYPE html><html><head><meta charset="utf-8"><title>Welcome</title></head><body><div id="root"></div><script src="/main.js"></script></body></html>';
    const root = folder({ 'index.html': page });
    expect((await compress(root, deleting)).files[0].keptBecause).toBe('missing-sibling');
    expect(list(root)).toEqual(['index.html', 'index.html.br']);
  });

  test('keeps a file whose sibling cannot be decoded here, and one that a link leads to', async () => {
    const root = folder({ 'a.js': text('a'), 'b.js': text('b') });
    fs.symlinkSync('b.js', path.join(root, 'latest.js'));
    const encodings = [{ name: 'x-raw', extension: 'raw', algorithm: 'deflateRaw' }];
    const { files } = await compress(root, { ...deleting, encodings });
    expect(files.map((file) => file.keptBecause ?? file.skipped)).toEqual(['unchecked-sibling', 'link-target', 'link']);
    expect(list(root)).toEqual(['a.js', 'a.js.raw', 'b.js', 'b.js.raw', 'latest.js']);
  });

  test.each([
    [true, []],
    ['keep-source-map', ['js/a.js.map']],
    [(name) => name === 'js/a.js.map', ['js/a.js']],
  ])('%s leaves %j', async (deleteOriginalAssets, left) => {
    const root = folder({ 'js/a.js': text('a'), 'js/a.js.map': text('m') });
    await compress(root, { deleteOriginalAssets, include: ['*.js', '*.map'], encodings: ['br'] });
    expect(list(root).filter((name) => !name.endsWith('.br'))).toEqual(left);
  });
});

test('a file too large for memory is streamed, and left alone the next time', async () => {
  const root = folder({ 'big.bin': Buffer.alloc(65 * 2 ** 20, bundle('a')) });
  const encodings = ALL.map((name) => ({ name, compressionOptions: { level: 1 } }));
  const zstd = zlib.zstdCompress ? 'written' : 'too-large';
  const statuses = async () => (await compress(root, { encodings })).files[0].siblings.map(({ status }) => status);

  expect(await statuses()).toEqual(['written', 'written', zstd]);
  expect(wrongSiblings(root)).toEqual([]);
  expect(await verify(root)).toMatchObject({ problems: [], unchecked: [] });
  const before = snapshot(root);
  expect(await statuses()).toEqual(['unchanged', 'unchanged', zstd.replace('written', 'unchanged')]);
  expect(snapshot(root)).toEqual(before);

  await compress(write(root, { 'big.bin': Buffer.alloc(65 * 2 ** 20, bundle('b')) }), { encodings, minRatio: 0 });
  expect(list(root)).toEqual(['big.bin']);
});
