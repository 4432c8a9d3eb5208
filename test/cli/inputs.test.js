const fs = require('node:fs');
const path = require('node:path');
const { cliIn, siblingsIn } = require('../support/builds');
const { folder, list, text, write } = require('../support/files');

const files = (...names) => Object.fromEntries(names.map((name) => [name, text(name)]));
const reportOf = async (...args) => JSON.parse((await cliIn(...args, '--json')).stdout);

test('several folders and single files are compressed and verified, and nothing beside them', async () => {
  const cwd = folder(files('dist/a.js', 'docs/a.js', 'app.js', 'other.js', 'src/b.js'));
  const report = await reportOf(cwd, 'compress', 'dist', 'docs', 'app.js', '--encodings', 'br');
  expect(report.files.map((file) => [file.path, file.siblings[0].path])).toEqual(
    ['app.js', 'dist/a.js', 'docs/a.js'].map((name) => [name, `${name}.br`]),
  );
  expect(siblingsIn(cwd)).toEqual(['app.js.br', 'dist/a.js.br', 'docs/a.js.br']);

  write(cwd, { 'docs/a.js': text('new'), 'other.js.gz': 'bad', 'dist/late.js': text('late') });
  expect(await reportOf(cwd, 'verify', 'dist', 'docs', 'app.js')).toMatchObject({
    checked: 3,
    problems: [{ path: 'docs/a.js.br', kind: 'stale' }],
    uncompressed: ['dist/late.js'],
  });
  expect((await reportOf(cwd, 'verify', 'other.js.gz')).problems).toMatchObject([{ kind: 'damaged' }]);
});

test('a file that several inputs cover is done once', async () => {
  const cwd = folder(files('dist/a.js', 'dist/js/b.js', 'dist/.well-known/c.json'));
  fs.symlinkSync('dist', path.join(cwd, 'current'));
  const inputs = ['dist/js', 'dist', 'current', 'dist/a.js', 'dist/js/b.js', 'dist/.well-known'];
  const { totals } = await reportOf(cwd, 'compress', ...inputs, '--delete-originals');
  expect(totals).toMatchObject({ compressed: 3, written: 6, deleted: 3, failed: 0, skipped: {} });
  expect(await reportOf(cwd, 'verify', 'dist/js', 'dist', 'current')).toEqual({
    checked: 6,
    problems: [],
    unchecked: [],
  });
});

test('the files of `dist/*` follow the default rules, and get no cache among them', async () => {
  const cwd = folder(files('package.json', 'dist/a.js', 'dist/a.js.map', 'dist/index.php', 'dist/package.json'));
  const dist = path.join(cwd, 'dist');
  for (const written of [2, 0]) {
    const inputs = list(dist).map((name) => `dist/${name}`);
    const { totals } = await reportOf(cwd, 'compress', ...inputs, '--encodings', 'br');
    expect(totals).toMatchObject({ written, skipped: { 'source-map': 1, 'server-script': 1 } });
  }
  expect(list(dist)).toEqual(['a.js', 'a.js.br', 'a.js.map', 'index.php', 'package.json', 'package.json.br']);
});

test('an original stays if a link in another input points to it, and a link named as an input is skipped', async () => {
  const cwd = folder(files('dist/a.js', 'docs/b.js', 'src/c.js'));
  fs.symlinkSync('../dist/a.js', path.join(cwd, 'docs/a.js'));
  fs.symlinkSync('src/c.js', path.join(cwd, 'c.js'));
  const report = await reportOf(cwd, 'compress', 'dist', 'docs', 'c.js', '--delete-originals');
  expect(report.files.map((file) => file.keptBecause ?? file.skipped ?? file.deleted)).toEqual([
    'link',
    'link-target',
    'link',
    true,
  ]);
  expect(list(path.join(cwd, 'src'))).toEqual(['c.js']);
});
