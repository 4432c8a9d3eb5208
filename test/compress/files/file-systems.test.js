// Other file systems, imitated here by changing what `fs` gives. test/e2e/ and test/field/ run Yarn's archives and Wine.
const fs = require('node:fs');
const { compress, verify } = require('serve-precompressed/compress');
const { decodeFile, failCall, folder, list, read, siblings, spyOn, text, write } = require('../../support/files');

const staleFolder = () => folder({ 'js/a.js': text('new'), ...siblings('js/a.js', text('old'), ['br', 'zst']) });
const refusal = (code) => Object.assign(new Error(code), { code });

async function expectWorkDone(root) {
  const { files } = await compress(root, { deleteOriginalAssets: true, cacheDir: folder() });
  expect(files).toEqual([expect.objectContaining({ deleted: true, removed: ['js/a.js.zst'] })]);
  expect(list(root).map((name) => `${decodeFile(root, name)}`)).toEqual([text('new'), text('new')]);
  expect(await verify(root)).toEqual({ checked: 2, problems: [], unchecked: [] });
}

let inodes = 0;
test.each([
  ['device 0', () => ({ dev: 0 })],
  ['a new inode number each time', () => ({ ino: ++inodes })],
])('a stat by path that gives %s', async (_, change) => {
  for (const call of ['stat', 'lstat']) {
    const real = fs.promises[call];
    spyOn(fs.promises, call).mockImplementation(async (file) => Object.assign(await real(file), change()));
  }
  const real = fs.stat;
  spyOn(fs, 'stat').mockImplementation((file, done) =>
    real(file, (error, stats) => done(error, stats && Object.assign(stats, change()))),
  );
  await expectWorkDone(staleFolder());
});

test.each([
  ['chmod', 'EPERM'],
  ['utimes', 'ENOTSUP'],
  ['realpath', 'EISDIR'],
])('a file system that refuses %s', async (call, code) => {
  const refused = failCall(call, /./, code);
  await expectWorkDone(staleFolder());
  expect(refused).toHaveBeenCalled();
});

test.each([
  ['EINVAL', ['a.js.br', 'a.js.gz']],
  ['EIO', ['a.js', 'a.js.br', 'a.js.gz']],
])('after %s from fsync, %j are left', async (code, left) => {
  spyOn(fs, 'fsync').mockImplementation((fd, done) => done(refusal(code)));
  const root = folder({ 'a.js': text('a') });
  await compress(root, { deleteOriginalAssets: true });
  expect(list(root)).toEqual(left);
});

/** Refuses the first call for each path that matches, and calls `meanwhile` then. */
function lockBriefly(call, pattern, meanwhile) {
  const [real, seen] = [fs.promises[call], new Set()];
  spyOn(fs.promises, call).mockImplementation(async (file, ...rest) => {
    if (seen.has(file) || !pattern.test(file)) return real(file, ...rest);
    seen.add(file);
    meanwhile?.();
    throw refusal('EBUSY');
  });
  return seen;
}

test.each(['rename', 'unlink'])('a scanner that briefly locks each %s', async (call) => {
  const locked = lockBriefly(call, /./);
  await expectWorkDone(staleFolder());
  expect(locked.size).toBeGreaterThan(1);
});

test('an original that is edited while its deletion waits for a lock is not lost', async () => {
  const root = folder({ 'a.js': text('a') });
  lockBriefly('unlink', /a\.js$/, () => write(root, { 'a.js': text('edited') }));
  await compress(root, { deleteOriginalAssets: true });
  expect(`${decodeFile(root, 'a.js.br')}`).toBe(text('edited'));
});

test('a lock that stays fails the file, and keeps its original', async () => {
  const root = folder({ 'a.js': text('a') });
  failCall('rename', /./, 'EPERM');
  const { files } = await compress(root, { deleteOriginalAssets: true });
  expect([files[0].error, list(root)]).toEqual([expect.stringContaining('EPERM'), ['a.js']]);
  expect(`${read(root, 'a.js')}`).toBe(text('a'));
});
