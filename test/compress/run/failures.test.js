const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const { compress } = require('serve-precompressed/compress');
const { bundle, siblingsIn, snapshot, wrongSiblings } = require('../../support/builds');
const { decodeFile, failCall, folder, list, openFilesIn, read, siblings, text, write } = require('../../support/files');

/** gzip, with `interfere` called while each file is being compressed. */
const meanwhile = (interfere) => ({
  encodings: [{ name: 'gzip', algorithm: (input, options, done) => (interfere(), zlib.gzip(input, done)) }],
  deleteOriginalAssets: true,
});
const onlyOnce = (action) => jest.fn().mockImplementationOnce(action);

test('an unreadable file or folder is named, and the rest are done', async () => {
  const root = folder({ 'a.js': text('a'), 'locked.js': text('b'), 'shut/c.js': text('c'), '.shut/d.js': '' });
  failCall('open', /locked\.js$/, 'EACCES');
  failCall('readdir', /shut$/, 'EACCES');
  const { files, totals } = await compress(root);
  expect(files.filter(({ error }) => /EACCES/.test(error)).map((file) => file.path)).toEqual(['locked.js', 'shut/']);
  expect(totals.failed).toBe(2);
  expect(siblingsIn(root)).toEqual(['a.js.br', 'a.js.gz']);
});

test('a name that is not UTF-8 is reported, and a named pipe is ignored', async () => {
  const root = folder();
  fs.writeFileSync(Buffer.from(`${root}/caf\xe9.txt`, 'latin1'), text('a'));
  execFileSync('mkfifo', [path.join(root, 'pipe')]);
  expect((await compress(root)).files).toMatchObject([{ error: 'its name is not UTF-8' }]);
});

test.each([
  ['open', /\.tmp$/],
  ['rename', /\.tmp$/],
])('a full disk at %s keeps the original and leaves no stale or partial file', async (call, pattern) => {
  const root = folder({ 'a.js': text('new'), ...siblings('a.js', text('old')) });
  failCall(call, pattern, 'ENOSPC');
  const { files } = await compress(root, { deleteOriginalAssets: true });
  expect(files).toMatchObject([{ error: expect.stringContaining('ENOSPC'), removed: ['a.js.br', 'a.js.gz'] }]);
  expect(list(root)).toEqual(['a.js']);
});

test("a folder under a sibling's name is an error for that file alone", async () => {
  const root = folder({ 'a.js': text('a'), 'a.js.br/b.js': text('b') });
  const { files } = await compress(root, { deleteOriginalAssets: true });
  expect(files.map(({ error }) => error)).toEqual([expect.stringContaining('a.js.br'), undefined]);
  expect(files[0].siblings).toMatchObject([{ path: 'a.js.gz', status: 'written' }]);
  expect(`${read(root, 'a.js')}`).toBe(text('a'));
});

describe('a file that changes while it is compressed', () => {
  test.each([
    ['overwritten', (root) => write(root, { 'a.js': text('b') })],
    ['replaced', (root) => fs.renameSync(path.join(write(root, { '.b': text('b') }), '.b'), path.join(root, 'a.js'))],
  ])('%s: the sibling holds the new content', async (_, change) => {
    const root = folder({ 'a.js': text('a') });
    await compress(root, meanwhile(onlyOnce(() => change(root))));
    expect(list(root)).toEqual(['a.js.gz']);
    expect(`${decodeFile(root, 'a.js.gz')}`).toBe(text('b'));
  });

  test('without end: it fails, stays, and has no sibling', async () => {
    const root = folder({ 'a.js': text('a'), ...siblings('a.js', text('a')) });
    const append = () => fs.appendFileSync(path.join(root, 'a.js'), 'more');
    expect((await compress(root, meanwhile(append))).files[0].error).toMatch(/kept changing/);
    expect(list(root)).toEqual(['a.js']);
  });

  test('removed: it gets no sibling, and that is no error', async () => {
    const root = folder({ 'a.js': text('a') });
    const remove = () => fs.rmSync(path.join(root, 'a.js'));
    expect((await compress(root, meanwhile(remove))).totals).toMatchObject({ failed: 0, skipped: { vanished: 1 } });
    expect(list(root)).toEqual([]);
  });
});

describe('links', () => {
  test('never lead a write or a deletion outside the folder', async () => {
    const outside = folder({ 'o.js': text('o'), 'target.br': 'precious', 'target.zst': 'precious', hard: 'precious' });
    const root = folder({ 'a.js': text('a') });
    const links = { 'file.js': 'o.js', folder: '.', 'a.js.br': 'target.br', 'a.js.zst': 'target.zst', gone: 'gone' };
    for (const [name, target] of Object.entries(links))
      fs.symlinkSync(path.join(outside, target), path.join(root, name));
    fs.linkSync(path.join(outside, 'hard'), path.join(root, 'a.js.gz'));
    const contents = () => list(outside).map((name) => [name, `${read(outside, name)}`]);
    const before = contents();

    expect((await compress(root, { deleteOriginalAssets: true })).totals).toMatchObject({ failed: 0, deleted: 1 });
    expect(contents()).toEqual(before);
    expect(fs.readdirSync(root).sort()).toEqual(['a.js.br', 'a.js.gz', 'file.js', 'folder', 'gone']);
    expect(`${decodeFile(root, 'a.js.br')}`).toBe(text('a'));
  });

  test('nor does a folder that becomes a link during the run', async () => {
    const [root, outside] = [folder({ 'js/a.js': text('a') }), folder()];
    let before;
    const swap = onlyOnce(() => {
      fs.renameSync(path.join(root, 'js'), path.join(outside, 'js'));
      fs.symlinkSync(path.join(outside, 'js'), path.join(root, 'js'));
      before = snapshot(outside);
    });
    await compress(root, meanwhile(swap));
    expect(snapshot(outside)).toEqual(before);
  });

  test('the folder itself may be one, and hard-linked originals are all deleted', async () => {
    const parent = folder({ 'release/0.js': text('a') });
    for (let n = 1; n < 12; n++) fs.linkSync(path.join(parent, 'release/0.js'), path.join(parent, `release/${n}.js`));
    fs.symlinkSync('release', path.join(parent, 'current'));
    const { totals } = await compress(path.join(parent, 'current'), { deleteOriginalAssets: true });
    expect(totals).toMatchObject({ failed: 0, deleted: 12 });
  });
});

test('an abort rejects with its reason, and leaves nothing open or half-written', async () => {
  const root = folder(Object.fromEntries(Array.from({ length: 30 }, (_, n) => [`${n}.js`, bundle(n)])));
  const controller = new AbortController();
  const onProgress = ({ doneFiles }) => doneFiles === 2 && controller.abort(new Error('enough'));
  await expect(compress(root, { signal: controller.signal, onProgress })).rejects.toThrow('enough');
  expect(siblingsIn(root).length).toBeLessThan(60);
  expect(list(root).filter((name) => name.startsWith('.'))).toEqual([]);
  expect([wrongSiblings(root), openFilesIn(root)]).toEqual([[], []]);
});

test("the next run removes a killed run's temporary file, and keeps that of a running one", async () => {
  const nameFor = (pid) => `.serve-precompressed-${pid}-${crypto.randomUUID()}.tmp`;
  const living = nameFor(process.ppid);
  const root = folder({
    [nameFor(2 ** 22 + 1)]: '',
    [`js/${nameFor(process.pid)}`]: '',
    [living]: '',
    '.other.tmp': '',
  });
  await compress(root);
  expect(list(root)).toEqual(['.other.tmp', living]);
});
