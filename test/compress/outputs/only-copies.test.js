const { compress, verify } = require('serve-precompressed/compress');
const { cli, snapshot } = require('../../support/builds');
const { folder, gzip, list, siblings, text, withSiblings } = require('../../support/files');

describe('a sibling with content beside an empty original', () => {
  const EVERY = ['br', 'gz', 'zst'];

  test.each([
    {},
    { encodings: ['br'] },
    { threshold: '1kb' },
    { minRatio: Infinity, encodings: ['br', 'gzip', 'zstd'], deleteOriginalAssets: true },
    { minRatio: Infinity, encodings: [{ name: 'gzip', algorithm: (input, options, done) => done(new Error('no')) }] },
  ])('is left as it is, and named, under options %#', async (options) => {
    const root = folder({ 'app.js': '', ...siblings('app.js', text('only copy'), EVERY) });
    const before = snapshot(root);
    const [file] = (await compress(root, options)).files;
    expect(file.standsInFor.toSorted()).toEqual(['app.js.br', 'app.js.gz', 'app.js.zst']);
    expect(snapshot(root)).toEqual(before);
  });

  test('also when it is damaged, since part of it may be saved', async () => {
    const root = folder({ 'app.js': '', 'app.js.gz': gzip(text('a')).subarray(0, -9) });
    await compress(root);
    expect(list(root)).toEqual(['app.js', 'app.js.gz']);
  });

  test('is named by both commands', async () => {
    const root = folder({ 'app.js': '', 'app.js.gz': gzip(text('a')) });
    expect((await cli('compress', root)).stdout).toContain('Kept app.js.gz: it has content, and app.js is empty.');
    expect((await cli('verify', root)).stderr).toContain('app.js.gz has content, but its original is empty');
  });

  test('is not one that holds the empty file', async () => {
    const { files } = await compress(folder(withSiblings('app.js', '')));
    expect(files[0]).not.toHaveProperty('standsInFor');
  });
});

describe('a sibling of a deleted source map', () => {
  const MAP = siblings('js/main.js.map', text('map'), ['gz']);

  test('is a problem to verify, unless it is excluded', async () => {
    const root = folder({ ...withSiblings('js/main.js', text('a')), ...siblings('other.js', text('o')), ...MAP });
    expect((await verify(root)).problems).toEqual([
      { path: 'js/main.js.map.gz', kind: 'stale', message: expect.stringContaining('source map that was deleted') },
    ]);
    expect((await verify(root, { exclude: '*.map' })).problems).toEqual([]);
  });

  test('is only noted in a build that deletes its originals', async () => {
    const root = folder({ ...siblings('js/main.js', text('a')), ...MAP });
    expect(await cli('verify', root)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^Note: js\/main\.js\.map\.gz publishes a source map/),
    });
  });
});

test('verify says so when there is no sibling at all', async () => {
  const { code, stdout } = await cli('verify', folder({ 'a.js': text('a') }));
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^Found no siblings, .* Run/)]);
  const compressed = folder(withSiblings('a.js', text('a')));
  expect((await cli('verify', compressed, '--include', '*.css')).stdout).toContain('that your patterns let in');
});

test.each(['sqlite', 'db', 'duckdb', 'gpkg', 'fgb', 'tif', 'TIFF', 'mbtiles', 'h5'])(
  'a .%s file, which clients read by range, gets siblings only when its type is named',
  async (extension) => {
    const root = folder({ [`data.${extension}`]: text('rows') });
    expect((await compress(root)).files).toMatchObject([{ skipped: 'read-by-range', siblings: [] }]);
    expect((await compress(root, { include: `*.${extension}` })).totals.written).toBe(2);
  },
);
