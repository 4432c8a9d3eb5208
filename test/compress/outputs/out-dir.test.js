const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const { compress, verify } = require('serve-precompressed/compress');
const { applyDelta, bundle, cliIn, deltaName, snapshot } = require('../../support/builds');
const { decodeFile, failCall, folder, gzip, list, noise, read, text, write } = require('../../support/files');

const SITE = { 'index.html': text('i'), 'js/app.js': text('a'), 'logo.png': text('p'), 'tiny.txt': 'x' };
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
    ['is now empty', '', {}],
    ['is below a new threshold', text('a'), { threshold: '9kb' }],
    ['is now excluded', text('a'), { exclude: 'js' }],
  ])('the older output of a file that %s is removed, and no other file', async (_, content, options) => {
    const [root, outDir] = [
      folder({ 'js/app.js': text('a') }),
      folder({ 'js/other.js': 'mine', 'gone.js.br': 'mine' }),
    ];
    await compress(root, { ...naming, outDir });
    const { files } = await compress(write(root, { 'js/app.js': content }), { ...naming, ...options, outDir });
    expect([files[0].removed, list(outDir)]).toEqual([[`js/app.js${extension}`], ['gone.js.br', 'js/other.js']]);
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

test('links in the output folder are replaced, so the originals behind them stay as they are', async () => {
  const [root, outDir] = [folder({ 'a.js': text('a'), 'b.js': text('b'), 'img/c.png': gzip('c') }), folder()];
  fs.symlinkSync(path.join(root, 'a.js'), path.join(outDir, 'a.js'));
  fs.linkSync(path.join(root, 'b.js'), path.join(outDir, 'b.js'));
  fs.symlinkSync(path.join(root, 'img'), path.join(outDir, 'img'));
  expect((await compress(root, { ...KEEP_NAMES, outDir })).totals).toMatchObject({ written: 2, failed: 0 });
  expect(list(root).map((name) => read(root, name))).toEqual([
    Buffer.from(text('a')),
    Buffer.from(text('b')),
    gzip('c'),
  ]);
});

test("with kept names, a skipped file's name removes an output in any coding, and no plain file", async () => {
  const root = folder({ '.gitignore': text('g'), 'a.js.map': text('m') });
  const outDir = folder({ '.gitignore': '*\n', 'a.js.map': gzip(text('m')) });
  await compress(root, { ...KEEP_NAMES, outDir });
  expect(list(outDir)).toEqual(['.gitignore']);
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
