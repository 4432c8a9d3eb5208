const fs = require('node:fs');
const path = require('node:path');
const { cliIn } = require('../support/builds');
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
  ['dist --exclude */downloads', DOWNLOADS],
  ['dist --exclude CWD/dist/downloads', DOWNLOADS],
  ['dist --exclude CWD/dist/**/*.csv', ['data.csv', 'downloads/a.csv']],
  ['dist --exclude dist/*.csv', ['data.csv']],
  ['dist --exclude dist/**', NAMES],
  ['CWD/dist --exclude dist/styles/../downloads', DOWNLOADS],
  ['current --exclude dist/downloads', DOWNLOADS],
  ['dist --exclude current/downloads', DOWNLOADS],
  ['dist --exclude *.csv,*.txt', ['app.js', 'styles/app.css'], true],
  ['dist --exclude *.{csv,txt},␣app.js', ['styles/app.css'], true],
  ['dist --exclude dist/downloads,notes.txt', [...DOWNLOADS, 'notes.txt']],
  ['--exclude downloads dist current', DOWNLOADS],
  ['dist --exclude .CSV', ['data.csv', 'downloads/a.csv']],
  ['dist --include js,css', ['app.js', 'styles/app.css'], true],
  ['dist --include .js --include dist/styles', ['app.js', 'styles/app.css'], true],
  ['dist/downloads dist/app.js --exclude downloads/**', ['app.js'], true],
  ['dist/downloads dist/app.js --exclude dist/downloads', ['app.js'], true],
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
  ['a folder named like an extension', '--include js', ['app.js', 'js/a.txt'], ['app.js']],
  ['a name with a comma', '--exclude a,b.txt', ['a', 'a,b.txt', 'b.txt'], ['a,b.txt']],
  ['a subfolder named like the input', '--exclude dist/**', ['a.js', 'dist/b.js'], ['dist/b.js']],
])('a pattern that matches as written has no other meaning: %s', async (_, args, names, kept) => {
  expect(await run(`dist ${args}`, names)).toMatchObject({ code: 0, kept });
});

test.each([
  ['dist --exclude dowloads', 'dowloads is an exclude', []],
  ['dist --exclude CWD', 'is an exclude', []],
  ['dist --exclude notes.txt,*.pdf', '*.pdf is an exclude', ['notes.txt']],
  ['dist --include other/**', 'other/** is an include', NAMES],
])('compress %s succeeds with a notice', async (args, notice, expected) => {
  const { code, stdout, kept } = await run(args);
  expect([code, kept]).toEqual([0, expected]);
  expect(stdout.match(/^Note: .*/gm)).toEqual([expect.stringContaining(`${notice} pattern that matches no file.`)]);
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
