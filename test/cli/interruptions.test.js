const fs = require('node:fs');
const path = require('node:path');
const { BIN, bundle, cli, finish, siblingsIn, start, startCli } = require('../support/builds');
const { decodeFile, folder, list, PROJECT, read, text, until } = require('../support/files');

const FILES = Object.fromEntries(Array.from({ length: 80 }, (_, n) => [`${n}.js`, bundle(n, 8000)]));
const ALL_SIBLINGS = Object.keys(FILES)
  .flatMap((name) => [`${name}.br`, `${name}.gz`])
  .sort();

/** Every sibling is whole and right, and each file is there as itself or in both codings. */
function expectNothingLost(root) {
  const present = list(root);
  for (const name of siblingsIn(root)) expect(`${decodeFile(root, name)}`).toBe(FILES[name.slice(0, -3)]);
  for (const [name, content] of Object.entries(FILES)) {
    if (present.includes(name)) expect(`${read(root, name)}`).toBe(content);
    else expect(present).toEqual(expect.arrayContaining([`${name}.br`, `${name}.gz`]));
  }
}

async function interrupt(root, signal, afterSiblings) {
  const child = startCli('compress', root, '--delete-originals');
  const result = finish(child);
  await until(() => siblingsIn(root).length >= afterSiblings);
  child.kill(signal);
  return result;
}

test('kill -9, again and again, loses nothing, and the next run tidies up', async () => {
  const root = folder(FILES);
  for (let round = 0; round < 5; round++) {
    await interrupt(root, 'SIGKILL', Math.min(siblingsIn(root).length + 3, ALL_SIBLINGS.length));
    expectNothingLost(root);
  }
  expect((await cli('compress', root, '--delete-originals')).code).toBe(0);
  expect(list(root)).toEqual(ALL_SIBLINGS);
  expectNothingLost(root);
});

test.each(['SIGINT', 'SIGTERM'])('%s ends the run by that signal, with no temporary file left', async (signal) => {
  const root = folder(FILES);
  expect(await interrupt(root, signal, 1)).toMatchObject({ signal, stderr: '' });
  expect(list(root).filter((name) => name.startsWith('.'))).toEqual([]);
  expectNothingLost(root);
});

test('runs at once, on one folder and one cache, all succeed', async () => {
  const [root, cache] = [folder(FILES), folder()];
  const runs = await Promise.all(
    [1, 2, 3].map(() => cli('compress', root, '--delete-originals', '--cache-dir', cache)),
  );
  expect(runs.map(({ code, stderr }) => [code, stderr])).toEqual(Array(3).fill([0, '']));
  expect(list(root)).toEqual(ALL_SIBLINGS);
  expectNothingLost(root);
});

test('a write that fails halfway names its file, keeps it, and lets the rest be done', async () => {
  const root = folder({ 'big.js': bundle('big', 100_000), 'small.js': text('s') });
  const withSmallFilesOnly = ['-c', 'ulimit -f 8 && exec "$@"', 'sh', process.execPath, BIN];
  const { code, stderr } = await finish(start('sh', [...withSmallFilesOnly, 'compress', root, '--delete-originals']));
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^error: big\.js: EFBIG.*\n$/)]);
  expect(list(root)).toEqual(['big.js', 'small.js.br', 'small.js.gz']);
});

test('a reader that goes away does not fail the run', async () => {
  const child = startCli('compress', folder({ 'a.js': text('a') }));
  child.stdout.destroy();
  expect(await new Promise((resolve) => child.on('exit', resolve))).toBe(0);
});

test('an algorithm that never answers is an error, not a silent exit', async () => {
  const root = folder({ 'a.js': text('a') });
  const script = `import { compress } from 'serve-precompressed/compress';
    const { files } = await compress(process.argv[1], { encodings: ['br', { name: 'gzip', algorithm() {} }] });
    console.log(files[0].error);`;
  const { stdout } = await finish(
    start(process.execPath, ['--input-type=module', '-e', script, root], { cwd: PROJECT }),
  );
  expect(stdout).toBe('the algorithm never called its callback\n');
  expect(fs.existsSync(path.join(root, 'a.js'))).toBe(true);
});
