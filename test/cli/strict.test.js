const fs = require('node:fs');
const { bundle, cliIn } = require('../support/builds');
const { folder, noise, text, withSiblings } = require('../support/files');

const BARE = Array.from({ length: 12 }, (_, n) => `js/${String(n).padStart(2, '0')}.js`);
const SITE = {
  ...withSiblings('dist/index.html', text('page')),
  ...Object.fromEntries(BARE.map((name) => [`dist/${name}`, text(name)])),
  'dist/logo.png': noise(500),
};

test.each(['', '--quiet', '--json'])(
  'verify --strict %s names each file with no sibling, and exits 1',
  async (flag) => {
    const cwd = folder(SITE);
    const verify = (...flags) => cliIn(cwd, 'verify', 'dist', ...flags.filter(Boolean));
    const lenient = await verify(flag);
    expect(lenient).toMatchObject({ code: 0, stderr: '' });
    const stderr = BARE.map((name) => `error: ${name} has no compressed sibling\n`).join('');
    expect(await verify('--strict', flag)).toMatchObject({ code: 1, stdout: lenient.stdout, stderr });
  },
);

test('it fails for a build with no sibling at all, and for a stale one', async () => {
  const cwd = folder({ 'dist/a.js': text('a') });
  const verify = () => cliIn(cwd, 'verify', 'dist', '--strict');
  expect((await verify()).code).toBe(1);
  await cliIn(cwd, 'compress', 'dist');
  expect(await verify()).toMatchObject({ code: 0, stderr: '' });
  fs.writeFileSync(`${cwd}/dist/a.js`, text('b'));
  expect(await verify()).toMatchObject({ code: 1, stderr: expect.stringContaining('a.js.br does not hold') });
});

test.each([
  '--no-cache',
  '--encodings br:0',
  '--encodings gzip:0',
  '--encodings zstd:1 --min-ratio 0.6',
  '--encodings zstd --min-ratio 0.55',
  '--threshold 300 --exclude *1*',
  '--delete-originals',
  '--out-dir out',
  '--out-dir out --keep-names --encodings br:1',
])('it passes right after compress with %s', async (flags) => {
  // Sizes around the point at which each codec begins to meet minRatio.
  const files = Array.from({ length: 60 }, (_, n) => [`dist/${n}.js`, bundle(n, 2000).slice(0, 12 * n)]);
  const cwd = folder({ ...Object.fromEntries(files), 'dist/.hidden.js': text('a'), 'dist/a.js.map': text('a') });
  expect((await cliIn(cwd, 'compress', 'dist', ...flags.split(' '))).code).toBe(0);
  expect(await cliIn(cwd, 'verify', 'dist', '--strict', ...flags.split(' '))).toMatchObject({ code: 0, stderr: '' });
});
