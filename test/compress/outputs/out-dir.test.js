const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const { compress, verify } = require('serve-precompressed/compress');
const { applyDelta, bundle, cliIn, deltaName, snapshot } = require('../../support/builds');
const { brotli, decodeFile, failCall, folder, gzip, list, noise, read, text, write } = require('../../support/files');

const SITE = { 'index.html': text('i'), 'js/app.js': text('a'), 'logo.png': text('p'), 'tiny.txt': 'x' };
const mismatch = (path) => ({ path, message: expect.stringContaining('does not match its original') });
const KEEP_NAMES = { encodings: ['br'], keepNames: true };

test('the output folder gets only compressed files, in the same layout, and the input is not changed', async () => {
  const [root, outDir] = [folder({ ...SITE, 'js/app.js.gz': gzip('old') }), path.join(folder(), 'new/out')];
  const before = snapshot(root);
  await compress(root, { outDir });
  expect(list(outDir)).toEqual(['index.html.br', 'index.html.gz', 'js/app.js.br', 'js/app.js.gz']);
  expect(`${decodeFile(outDir, 'js/app.js.gz')}`).toBe(text('a'));
  expect(snapshot(root)).toEqual(before);
  expect((await compress(root, { outDir })).totals).toMatchObject({ written: 0, unchanged: 4 });
  expect(await verify(root, { outDir })).toEqual({ checked: 4, problems: [], unchecked: [] });
});

test("with keepNames, the compressed bytes have the original's name, and verify checks them", async () => {
  const [root, outDir] = [folder(SITE), folder()];
  const options = { ...KEEP_NAMES, outDir };
  await compress(root, options);
  expect(list(outDir).map((name) => [name, `${zlib.brotliDecompressSync(read(outDir, name))}`])).toEqual([
    ['index.html', text('i')],
    ['js/app.js', text('a')],
  ]);
  write(root, { 'index.html': text('new'), 'late.html': text('late') });
  expect(await verify(root, options)).toMatchObject({
    checked: 2,
    problems: [{ path: 'index.html', kind: 'stale' }],
    uncompressed: ['late.html'],
  });
});

describe.each([
  ['extensions', { encodings: ['br'] }, '.br'],
  ['kept names', KEEP_NAMES, ''],
])('with %s', (_, naming, extension) => {
  test.each([
    ['no longer shrinks', noise(2000), {}],
    ['is below a new threshold', text('a'), { threshold: '9kb' }],
  ])('the older output of a file that %s is removed, and no other file', async (_, content, options) => {
    const [root, outDir] = [
      folder({ 'js/app.js': text('a') }),
      folder({ 'js/other.js': 'mine', 'gone.js.br': 'mine' }),
    ];
    await compress(root, { ...naming, outDir });
    const { files } = await compress(write(root, { 'js/app.js': content }), { ...naming, ...options, outDir });
    expect([files[0].removed, list(outDir)]).toEqual([[`js/app.js${extension}`], ['gone.js.br', 'js/other.js']]);
  });

  test('the older output of a file that is now empty stays, since it may be the only copy', async () => {
    const [root, outDir] = [folder({ 'a.js': text('a') }), folder()];
    await compress(root, { ...naming, outDir });
    const before = snapshot(outDir);
    const { files } = await compress(write(root, { 'a.js': '' }), { ...naming, outDir, minRatio: Infinity });
    expect([files[0].standsInFor, snapshot(outDir)]).toEqual([[`a.js${extension}`], before]);
  });

  test('runs with other patterns add up, and name an output that no longer matches', async () => {
    const [root, outDir] = [folder({ 'a.js': text('a'), 'b.css': text('b') }), folder()];
    const run = (include) => compress(root, { ...naming, outDir, include });
    await run('js');
    expect(await run('css')).not.toHaveProperty('notices');
    const before = snapshot(outDir);
    write(root, { 'a.js': text('new') });
    expect((await run('css')).notices).toEqual([mismatch(`a.js${extension}`)]);
    expect([list(outDir), snapshot(outDir)]).toEqual([[`a.js${extension}`, `b.css${extension}`], before]);
  });

  test('the older output goes when the new one cannot be written', async () => {
    const [root, outDir] = [folder({ 'a.js': text('a') }), folder()];
    await compress(root, { ...naming, outDir });
    failCall('rename', /\.tmp$/, 'ENOSPC');
    const { totals } = await compress(write(root, { 'a.js': text('b') }), { ...naming, outDir });
    expect([totals.failed, list(outDir)]).toEqual([1, []]);
  });

  test('an output folder inside the input is never taken as input, even through a link', async () => {
    const root = folder({ 'a.js': text('a'), 'out/mine.txt': text('mine') });
    const link = path.join(folder(), 'link');
    fs.symlinkSync(path.join(root, 'out'), link);
    for (const outDir of [path.join(root, 'out'), link])
      await compress(root, { ...naming, outDir, minRatio: Infinity });
    expect(list(root)).toEqual(['a.js', `out/a.js${extension}`, 'out/mine.txt']);
  });

  test('a file that one input skips does not remove the output of another input', async () => {
    const [first, second, outDir] = [folder({ 'a.js': text('a') }), folder(), folder()];
    fs.symlinkSync(path.join(first, 'a.js'), path.join(second, 'a.js'));
    await compress([first, second], { ...naming, outDir });
    expect(list(outDir)).toEqual([`a.js${extension}`]);
  });
});

test('links in the output folder are replaced, so the files behind them stay as they are', async () => {
  const [root, outDir] = [folder({ 'a.js': text('a'), 'b.js': text('b'), 'img/c.png': gzip('c') }), folder()];
  const store = folder({ a: brotli('old a'), b: brotli('old b') });
  fs.symlinkSync(path.join(store, 'a'), path.join(outDir, 'a.js'));
  fs.linkSync(path.join(store, 'b'), path.join(outDir, 'b.js'));
  fs.symlinkSync(path.join(root, 'img'), path.join(outDir, 'img'));
  expect((await compress(root, { ...KEEP_NAMES, outDir })).totals).toMatchObject({ written: 2, failed: 0 });
  expect([read(store, 'a'), read(store, 'b'), read(root, 'img/c.png')]).toEqual([
    brotli('old a'),
    brotli('old b'),
    gzip('c'),
  ]);
});

test("with kept names, whatever has a skipped file's name stays, with a notice", async () => {
  const root = folder({ '.gitignore': text('g'), 'a.js.map': text('m') });
  const outDir = folder({ '.gitignore': '*\n', 'a.js.map': gzip(text('m')) });
  const { notices } = await compress(root, { ...KEEP_NAMES, outDir });
  expect([list(outDir), notices]).toEqual([
    ['.gitignore', 'a.js.map'],
    [mismatch('.gitignore'), mismatch('a.js.map')],
  ]);
});

test.each([
  ['an output folder', 'www'],
  ['the input', 'dist'],
])('in %s, other data under the name of an excluded file stays, and both commands say so', async (_, place) => {
  const cwd = folder({
    'dist/downloads/data.csv': text('new'),
    [`${place}/downloads/data.csv.gz`]: gzip(text('other')),
  });
  const [root, outDir] = [path.join(cwd, 'dist'), path.join(cwd, place)];
  const before = snapshot(cwd);
  for (const command of [compress, verify]) {
    expect((await command(root, { exclude: 'downloads', outDir })).notices).toEqual([
      mismatch('downloads/data.csv.gz'),
    ]);
  }
  expect((await verify(root, { outDir })).problems).toMatchObject([{ path: 'downloads/data.csv.gz', kind: 'stale' }]);
  expect(snapshot(cwd)).toEqual(before);
});

test('after deletion, an empty file in place of the original does not remove the only copy', async () => {
  const [logs, outDir] = [folder({ 'app.txt': text('log') }), folder()];
  await compress(logs, { outDir, deleteOriginalAssets: true });
  await compress(write(logs, { 'app.txt': '' }), { outDir, deleteOriginalAssets: true });
  expect(list(outDir).map((name) => `${decodeFile(outDir, name)}`)).toEqual([text('log'), text('log')]);
});

describe('with kept names, an existing target', () => {
  test.each([
    ['text', (file) => fs.writeFileSync(file, text('mine'))],
    ['empty', (file) => fs.writeFileSync(file, '')],
    ['one digit, which is also an empty brotli stream', (file) => fs.writeFileSync(file, '3')],
    ['binary', (file) => fs.writeFileSync(file, noise(3000))],
    ['a folder', (file) => fs.mkdirSync(file)],
    ['a link to nothing', (file) => fs.symlinkSync('gone', file)],
    ['a link to the original', (file, original) => fs.symlinkSync(original, file)],
    ['a hard link to the original', (file, original) => fs.linkSync(original, file)],
  ])('that is %s refuses the run before any write', async (_, create) => {
    const [root, outDir] = [folder(SITE), folder()];
    create(path.join(outDir, 'tiny.txt'), path.join(root, 'tiny.txt'));
    const before = snapshot(outDir);
    await expect(compress(root, { ...KEEP_NAMES, outDir })).rejects.toThrow(/would replace 'tiny.txt'/);
    expect([snapshot(outDir), fs.readdirSync(outDir)]).toEqual([before, ['tiny.txt']]);
  });

  test('that appears during the run fails its file, and stays', async () => {
    const [root, outDir] = [folder({ 'a.js': text('a') }), folder()];
    const onProgress = ({ doneFiles }) => doneFiles === 0 && write(outDir, { 'a.js': 'mine' });
    const { files } = await compress(root, { ...KEEP_NAMES, outDir, onProgress });
    expect([files[0].error, `${read(outDir, 'a.js')}`]).toEqual([
      expect.stringContaining("would replace 'a.js'"),
      'mine',
    ]);
  });

  test('from an earlier release is replaced, whatever its coding', async () => {
    const [root, outDir] = [folder(), folder()];
    const raw = { name: 'x-raw', extension: 'raw', algorithm: 'deflateRaw' };
    for (const [release, coding] of ['br', 'br', 'gzip', 'zstd', raw, raw].entries()) {
      write(root, { 'a.js': text(release) });
      const { totals } = await compress(root, { keepNames: true, encodings: [coding], outDir });
      expect(totals).toMatchObject({ written: 1, failed: 0 });
    }
    expect(`${zlib.inflateRawSync(read(outDir, 'a.js'))}`).toBe(text(5));
  });
});

test.each([
  [
    'dist/assets dist/index.html',
    '.',
    'Note: dist/assets/ goes to upload/, not to upload/assets/. To keep the layout, name dist as the input.',
  ],
  [
    'assets index.html',
    'dist',
    'Note: assets/ goes to upload/, not to upload/assets/. To keep the layout, name . as the input.',
  ],
  ['dist dist/assets', '.', undefined],
  ['dist docs', '.', undefined],
])('compress %s says so if an input loses its folder name', async (inputs, cwd, note) => {
  const root = folder({ 'dist/assets/app.js': text('a'), 'dist/index.html': text('i'), 'docs/a.html': text('d') });
  const flags = ['--out-dir', 'upload', '--keep-names', '--encodings', 'br'];
  const { code, stdout } = await cliIn(path.join(root, cwd), 'compress', ...inputs.split(' '), ...flags);
  expect([code, stdout.match(/^Note: .*/gm)?.join()]).toEqual([0, note]);
});

test("deltas and deletion work with an output folder, and a killed run's temporary file is removed", async () => {
  const [old, content] = [bundle('a'), `${bundle('a')}// new`];
  const root = folder({ 'app-22222222.js': content });
  const outDir = folder({ [`.serve-precompressed-${2 ** 22 + 1}-${crypto.randomUUID()}.tmp`]: '' });
  const options = { outDir, previous: folder({ 'app-11111111.js': old }), encodings: ['br'] };
  await compress(root, options);
  expect(await verify(root, options)).toEqual({ checked: 2, problems: [], unchecked: [] });
  for (let run = 0; run < 2; run++) await compress(root, { ...options, deleteOriginalAssets: true });
  expect([list(root), list(outDir).length]).toEqual([[], 2]);
  expect(`${decodeFile(outDir, 'app-22222222.js.br')}`).toBe(content);
  expect(applyDelta(read(outDir, deltaName('app-22222222.js', old)), old)).toBe(content);
});

test('the input as the output folder is the same as none', async () => {
  const root = folder({ 'a.js': text('a') });
  await compress(root, { outDir: root });
  expect(list(root)).toEqual(['a.js', 'a.js.br', 'a.js.gz']);
});

test.each([
  ['dist --keep-names --encodings br', /^error: --keep-names: It needs an output folder/],
  ['dist --keep-names --out-dir out', /exactly one coding/],
  ['dist --keep-names --out-dir out --encodings br --delete-originals', /deleting originals/],
  ['dist --keep-names --out-dir out --encodings br --previous docs', /deltas/],
  ['dist --keep-names --out-dir dist/ --encodings br', /is an input/],
  ['dist --keep-names --out-dir link --encodings br', /is an input/],
  ['link --keep-names --out-dir dist --encodings br', /is an input/],
  ['dist --keep-names --out-dir . --encodings br', /or holds one/],
  ['dist/a.js --keep-names --out-dir dist --encodings br', /is an input/],
  ['dist --keep-names --out-dir linked --encodings br', /Its 'dist' is a link/],
  ['dist --keep-names --out-dir docs --encodings br', /would replace 'a.js', where it found no compressed data/],
  ['docs --keep-names --out-dir dist --encodings br', /would replace 'a.js'/],
  ['dist --keep-names --out-dir dist/dist --encodings br', /would replace 'a.js'/],
  ['dist --out-dir .', /Its 'dist' is an input/],
  ['dist docs --out-dir docs', /folder of an input/],
  ['dist docs --out-dir out', /'dist\/a.js' and 'docs\/a.js' would both be written to 'a.js.br'/],
  ['dist/a.js docs/a.js --out-dir out', /would both be written/],
  ['dist case/A.js --out-dir out --delete-originals', /would both be written/],
  ['dist case/dist --keep-names --out-dir out --encodings br', /would both be written to 'dist'/],
  ['dist --out-dir docs/a.js', /not a folder/],
])('compress %s exits with 2 before any write', async (args, message) => {
  const names = ['dist/a.js', 'dist/dist/a.js', 'docs/a.js', 'case/A.js', 'case/dist', 'linked/.keep'];
  const cwd = folder(Object.fromEntries(names.map((name) => [name, text(name)])));
  fs.symlinkSync('dist', path.join(cwd, 'link'));
  fs.symlinkSync('../dist', path.join(cwd, 'linked/dist'));
  const before = [snapshot(cwd), fs.readdirSync(cwd)];
  expect(await cliIn(cwd, 'compress', ...args.split(' '))).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(message),
  });
  expect([snapshot(cwd), fs.readdirSync(cwd)]).toEqual(before);
});
