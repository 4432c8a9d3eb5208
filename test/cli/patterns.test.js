const fs = require('node:fs');
const path = require('node:path');
const fc = require('fast-check');
const { compress } = require('serve-precompressed/compress');
const { BIN, cliIn, finish, start } = require('../support/builds');
const { folder, list, text } = require('../support/files');

const NAMES = ['app.js', 'data.csv', 'downloads/a.csv', 'downloads/b.txt', 'notes.txt', 'styles/app.css'];
const DOWNLOADS = ['downloads/a.csv', 'downloads/b.txt'];
const except = (...names) => NAMES.filter((name) => !names.includes(name));

/** Runs with deletion in a project whose folder has glob characters. `CWD` in an argument stands for that folder. */
async function run(args, names = NAMES) {
  const files = Object.fromEntries(names.map((name) => [`my [app] (1)/dist/${name}`, text(name)]));
  const cwd = path.join(folder(files), 'my [app] (1)');
  fs.symlinkSync('dist', path.join(cwd, 'current'));
  const given = args.split(' ').map((arg) => arg.replace('CWD', cwd).replaceAll('␣', ' '));
  const result = await cliIn(cwd, 'compress', ...given, '--delete-originals', '--encodings', 'gzip');
  return { ...result, kept: list(path.join(cwd, 'dist')).filter((name) => !name.endsWith('.gz')) };
}

test.each([
  ['dist --exclude dist/downloads', DOWNLOADS],
  ['dist --exclude ./dist/downloads/', DOWNLOADS],
  ['dist --exclude dist/downloads/**', DOWNLOADS],
  ['dist --exclude CWD/dist/downloads', DOWNLOADS],
  ['dist --exclude CWD/dist/**/*.csv', ['data.csv', 'downloads/a.csv']],
  ['dist --exclude dist/*.csv', ['data.csv']],
  ['dist --exclude dist/**', NAMES],
  ['CWD/dist --exclude dist/styles/../downloads', DOWNLOADS],
  ['current --exclude dist/downloads', DOWNLOADS],
  ['current --exclude current/downloads', DOWNLOADS],
  ['dist --exclude current/downloads', DOWNLOADS],
  ['dist --exclude CWD/current/downloads', DOWNLOADS],
  ['dist --exclude CWD/*/downloads', DOWNLOADS],
  ['dist --exclude *.csv,*.txt', ['app.js', 'styles/app.css'], true],
  ['dist --exclude *.{csv,txt},␣app.js', ['styles/app.css'], true],
  ['dist --exclude dist/downloads,notes.txt', [...DOWNLOADS, 'notes.txt']],
  ['--exclude downloads dist current', DOWNLOADS],
  ['dist --exclude .CSV', ['data.csv', 'downloads/a.csv']],
  ['dist --include js,css', ['app.js', 'styles/app.css'], true],
  ['dist --include .js --include dist/styles', ['app.js', 'styles/app.css'], true],
  ['dist/downloads dist/app.js --exclude downloads/**', ['app.js'], true],
  ['dist/downloads dist/app.js --exclude dist/downloads', ['app.js'], true],
  ['dist/downloads dist/styles --exclude dist/**/*.csv', ['downloads/b.txt', 'styles/app.css'], true],
  ['dist dist/downloads dist/downloads/a.csv --exclude /downloads', DOWNLOADS],
])('compress %s does what was meant', async (args, names, areDeleted = false) => {
  const { code, stdout, kept } = await run(args);
  expect([code, kept]).toEqual([0, areDeleted ? except(...names) : names]);
  expect(stdout).not.toContain('Note:');
});

test.each(['downloads', 'downloads/**'])('--exclude %s covers inputs at any depth of that folder', async (pattern) => {
  const kept = ['downloads/2024/may/b.txt', 'downloads/a.txt'];
  const names = [...kept, 'notes.txt'];
  const inputs = names.map((name) => `dist/${name}`).join(' ');
  expect(await run(`${inputs} --exclude ${pattern}`, names)).toMatchObject({ code: 0, kept });
});

test.each([
  ['a bare word names a skipped type in its folder too', '--include map', ['a.css', 'b.map', 'map/a.map'], ['a.css']],
  ['a bare word includes a folder and an extension', '--include js', ['a.css', 'js/a.txt', 'sw.js'], ['a.css']],
  [
    'a bare word excludes both',
    '--exclude html',
    ['a.js', 'docs/html/a.js', 'index.html'],
    ['docs/html/a.js', 'index.html'],
  ],
  [
    'a comma is a list and part of a name',
    '--exclude a,b.txt',
    ['a', 'a,b.txt', 'b.txt', 'c'],
    ['a', 'a,b.txt', 'b.txt'],
  ],
  ['a comma in brackets is part of a name', '--exclude a[,]b.txt', ['a', 'a,b.txt', 'b.txt'], ['a,b.txt']],
  ['a subfolder is named like the input', '--exclude dist/**', ['a.js', 'dist/b.js'], ['a.js', 'dist/b.js']],
  ['a name has glob characters', '--exclude dist/{a,b}', ['c.js', '{a,b}/c.js'], ['{a,b}/c.js']],
])('a pattern has all its meanings, whichever files exist: %s', async (_, args, names, kept) => {
  expect(await run(`dist ${args}`, names)).toMatchObject({ code: 0, kept });
});

test.each([
  ['dist --exclude dowloads', 'dowloads is an exclude', []],
  ['dist --exclude */downloads', '*/downloads is an exclude', []],
  ['dist --exclude */app.js', '*/app.js is an exclude', []],
  ['dist --exclude CWD', 'is an exclude', []],
  ['dist --exclude notes.txt,*.pdf', '*.pdf is an exclude', ['notes.txt']],
  ['dist --include other/**', 'other/** is an include', NAMES],
])('compress %s succeeds with a notice', async (args, notice, expected) => {
  const { code, stdout, kept } = await run(args);
  expect([code, kept]).toEqual([0, expected]);
  expect(stdout.match(/^Note: .*/gm)).toEqual([expect.stringContaining(`${notice} pattern that matches no file.`)]);
});

describe('a pattern that matches nothing', () => {
  const WARNING = 'warning: \\.html$ is an exclude pattern that matches no file.\n';

  test.each([
    ['--delete-originals', WARNING],
    ['--delete-originals --quiet', WARNING],
    ['--delete-originals --json', WARNING],
    ['--no-cache', WARNING],
    ['--quiet', ''],
  ])('with %s, gives %j on stderr', async (flags, stderr) => {
    const cwd = folder({ 'dist/index.html': text('page') });
    const result = await cliIn(cwd, 'compress', 'dist', '--exclude', '\\.html$', ...flags.split(' '));
    expect(result).toMatchObject({ code: 0, stderr });
  });

  test('is reported before any file is written or deleted', async () => {
    const cwd = folder({
      'dist/index.html': text('page'),
      'spy.js': "process.stderr.write = () => console.log(require('node:fs').readdirSync('dist').join());",
    });
    const args = ['-r', './spy.js', BIN, 'compress', 'dist', '--exclude', 'typo', '--delete-originals', '--quiet'];
    expect((await finish(start(process.execPath, args, { cwd }))).stdout).toBe('index.html\n');
  });

  test.each([
    ['*/downloads/**', " Without its first segment, 'downloads/**' would match."],
    ['./build/styles/*.css', " Without its first segment, 'styles/*.css' would match."],
    ['*/uploads/**', ''],
    ['dowloads/**', ''],
    ['downloads/!a', ''],
  ])('%s gets the advice %j', async (pattern, advice) => {
    const { code, stderr } = await run(`dist --exclude ${pattern}`);
    expect([code, stderr]).toEqual([0, `warning: ${pattern} is an exclude pattern that matches no file.${advice}\n`]);
  });
});

test('a link inside the input does not stand for its target', async () => {
  const cwd = folder({ 'dist/v2/a.js': text('a') });
  fs.symlinkSync('v2', path.join(cwd, 'dist/latest'));
  await cliIn(cwd, 'compress', 'dist', '--exclude', 'dist/latest', '--encodings', 'gzip');
  expect(list(path.join(cwd, 'dist/v2'))).toEqual(['a.js', 'a.js.gz']);
});

test.each([
  ['dist --exclude dist/data.csv dist/notes.txt', /followed by 'dist\/notes.txt'.* in quotes/],
  ['dist --exclude downloads current', /followed by 'current'.* Repeat the flag for each pattern/],
  ['dist --exclude dist/gone.csv dist/data.csv', /followed by 'dist\/data.csv'/],
  ['dist --previous current dist/downloads', /Repeat the flag for each release/],
  ['dist --exclude *.pdf,!app.js', /Drop the "!"/],
])('compress %s exits with 2 before any write', async (args, message) => {
  expect(await run(args)).toMatchObject({ code: 2, stderr: expect.stringMatching(message), kept: NAMES });
});

test('verify and a second run read patterns in the same way, also once the originals are deleted', async () => {
  const cwd = folder({ 'dist/app.js': text('a'), 'dist/downloads/bad.js.gz': 'bad' });
  const patterns = ['dist', '--include', 'js', '--exclude', 'dist/downloads'];
  await cliIn(cwd, 'compress', ...patterns, '--delete-originals');
  expect((await cliIn(cwd, 'compress', ...patterns)).stdout).not.toContain('Note:');
  expect((await cliIn(cwd, 'verify', ...patterns)).stdout).toBe('Checked 2 files: no problems.\n');
  const { notices } = JSON.parse((await cliIn(cwd, 'verify', ...patterns, '--exclude', 'x/y', '--json')).stdout);
  expect(notices).toEqual([{ path: 'x/y', message: 'is an exclude pattern that matches no file' }]);
});

test.each([
  ['dist', '*/*'],
  ['dist docs', '*/*'],
  ['dist docs app.js', '*/index.html'],
  ['dist/index.html dist/app.js', '*/*'],
  ['vendor/lib docs', 'vendor'],
  ['vendor/lib vendor/other', 'vendor/*.js'],
])(
  'compress %s --exclude %s skips nothing, since it is not read from the working directory',
  async (inputs, pattern) => {
    const names = [
      'app.js',
      'dist/index.html',
      'dist/app.js',
      'docs/index.html',
      'vendor/lib/a.js',
      'vendor/other/a.js',
    ];
    const cwd = folder(Object.fromEntries(names.map((name) => [name, text(name)])));
    const { stdout } = await cliIn(cwd, 'compress', ...inputs.split(' '), '--exclude', pattern, '--json');
    const { totals, notices } = JSON.parse(stdout);
    expect([totals.skipped, notices.map(({ path }) => path)]).toEqual([{}, [pattern]]);
  },
);

test('inputs that a shell expanded from two folders are each matched below their own', async () => {
  const names = ['dist/a.js', 'dist/downloads/a.js', 'docs/a.js', 'docs/downloads/a.js'];
  const cwd = folder(Object.fromEntries(names.map((name) => [name, text(name)])));
  const inputs = ['dist/a.js', 'dist/downloads', 'docs/a.js', 'docs/downloads'];
  await cliIn(cwd, 'compress', ...inputs, '--exclude', 'downloads', '--encodings', 'gzip');
  expect(list(cwd).filter((name) => name.endsWith('.gz'))).toEqual(['dist/a.js.gz', 'docs/a.js.gz']);
});

test('whether a pattern selects a file does not depend on the other files', async () => {
  const names = ['sw.js', 'js/a.css', 'html/a.js', 'index.html', 'a,js', 'dist/a.js', 'docs/index.html'];
  const patterns = fc.constantFrom('js', 'html', 'a,js', '*/*', '*/index.html', 'dist', 'css,html', '/*.js');
  const skippedIn = async (files, options) => {
    const root = folder(Object.fromEntries(files.map((name) => [name, 'x'])));
    const report = await compress(root, { ...options, threshold: 2 });
    return Object.fromEntries(report.files.map(({ path, skipped }) => [path, skipped]));
  };
  const property = fc.asyncProperty(
    fc.subarray(names),
    fc.constantFrom('include', 'exclude'),
    patterns,
    async (some, option, pattern) => {
      expect(await skippedIn(names, { [option]: pattern })).toMatchObject(await skippedIn(some, { [option]: pattern }));
    },
  );
  await fc.assert(property, { seed: 7, numRuns: 30 });
});
