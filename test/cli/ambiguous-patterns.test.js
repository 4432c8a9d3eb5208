// A pattern that names both a folder on the way to an input and a folder inside one.
const fs = require('node:fs');
const path = require('node:path');
const { cliIn } = require('../support/builds');
const { folder, list, text } = require('../support/files');

const project = (names) => folder(Object.fromEntries(names.map((name) => [name, text(name)])));
const below = (parent, names) => names.map((name) => `${parent}/${name}`);
const SITE = below('docs/build', ['docs/a.html', 'docs/b.js', 'index.html', 'main.js']);
const IMAGES = below('docs/build', ['docs/img/a.svg', 'img/b.svg', 'main.js']);
const NESTED = below('dist', ['a.js', 'assets/b.js', 'dist/c.js']);

/** Runs with deletion. `spellings` are the two patterns that a warning offers. */
async function compress(cwd, args) {
  const before = list(cwd).filter((name) => !name.endsWith('.gz'));
  const flags = ['--delete-originals', '--encodings', 'gzip', '--quiet'];
  const { code, stderr } = await cliIn(cwd, 'compress', ...args.split(' '), ...flags);
  expect(code).toBe(0);
  const deleted = before.filter((name) => !fs.existsSync(path.join(cwd, name)));
  const spellings = /two readings.*Write '(.*?)' for the first.*'(.*?)' for the second/.exec(stderr)?.slice(1);
  return { stderr, deleted, spellings };
}

test.each([
  ['docs/**', ['docs/a.html', 'docs/b.js']],
  ['./docs/**', ['docs/a.html', 'docs/b.js']],
  ['docs/*', ['docs/a.html', 'docs/b.js']],
  ['docs/**/*.html', ['docs/a.html']],
  ['docs/**/*.{js,html}', ['docs/a.html', 'docs/b.js']],
  ['**/docs/**', ['docs/a.html', 'docs/b.js']],
  ['{docs,site}/**', ['docs/a.html', 'docs/b.js']],
  ['{docs/**/*.js,docs/**/*.html}', ['docs/a.html', 'docs/b.js']],
  ['docs/**/{assets/*,index,a}.html', ['docs/a.html']],
  ['docs/**/{*.{js,css},*.html}', ['docs/a.html', 'docs/b.js']],
  ['{docs/**/*.{js,css},docs/**/*.html}', ['docs/a.html', 'docs/b.js']],
  ['docs/**,main.js', ['docs/a.html', 'docs/b.js', 'main.js']],
])('--include %s warns, and deletes only what it selects below the input, on each run', async (pattern, deleted) => {
  const cwd = project(SITE);
  const warning = expect.stringMatching(/^warning: \S+ is an include pattern with two readings.*\n$/);
  const args = `docs/build --include ${pattern}`;
  expect(await compress(cwd, args)).toMatchObject({ stderr: warning, deleted: below('docs/build', deleted) });
  expect(await compress(cwd, args)).toMatchObject({ stderr: warning, deleted: [] });
  expect(list(cwd)).toEqual(expect.arrayContaining(['docs/build/index.html', 'docs/build/index.html.gz']));
});

test.each([
  ['docs/build', 'docs/**', SITE, SITE.slice(0, 2), SITE],
  ['docs/build', 'docs/**/*.html', SITE, [SITE[0]], [SITE[0], SITE[2]]],
  ['docs/build', 'docs/**/img/**', IMAGES, [IMAGES[0]], IMAGES.slice(0, 2)],
  ['dist', 'dist/*.js', NESTED, ['dist/dist/c.js'], ['dist/a.js']],
])('for %s --include %s, each spelling in the warning has one reading', async (input, pattern, names, ...expected) => {
  for (const position of [0, 1]) {
    const cwd = project(names);
    // Nothing is large enough to be deleted.
    const { spellings } = await compress(cwd, `${input} --include ${pattern} --threshold 1gb`);
    const result = await compress(cwd, `${input} --include ${spellings[position]}`);
    expect(result).toMatchObject({ stderr: '', deleted: expected[position] });
  }
});

test.each([
  ['docs/build --include docs/**', SITE.slice(2), SITE.slice(2)],
  ['docs/build --include docs/build/**', SITE, SITE],
  ['docs/build --include docs/build', SITE, SITE],
  ['docs/build --include docs/build/main.js', SITE, ['docs/build/main.js']],
  ['docs/build --include **/build', SITE, SITE],
  ['docs/build --include docs/*.html', SITE, ['docs/build/docs/a.html']],
  ['docs/build --include docs/b.js', SITE, ['docs/build/docs/b.js']],
  ['docs/build --include **/*.js', SITE, ['docs/build/docs/b.js', 'docs/build/main.js']],
  ['docs/build --include docs', SITE, SITE.slice(0, 2)],
  ['docs/build --exclude docs/**', SITE, SITE.slice(2)],
  ['dist --include dist/assets', NESTED, ['dist/assets/b.js']],
  ['dist --include dist/assets/*.js', NESTED, ['dist/assets/b.js']],
])('compress %s has one possible reading, and gives no warning', async (args, names, deleted) => {
  expect(await compress(project(names), args)).toMatchObject({ stderr: '', deleted });
});

test('an exclude warns too, and keeps both readings', async () => {
  const cwd = project(['apps/docs/dist/a.js', 'dist/docs/b.js', 'dist/c.js']);
  expect(await compress(cwd, 'apps/docs/dist dist --exclude docs/**')).toEqual({
    stderr: expect.stringContaining('docs/** is an exclude pattern with two readings'),
    deleted: ['dist/c.js'],
    spellings: ['dist/docs/**', 'apps/docs/dist/**'],
  });
});

test('among inputs that a shell expanded, the first spelling names the input that has the folder', async () => {
  const names = below('packages', ['a/dist/a.js', 'a/dist/dist/kept.js', 'b/dist/b.js']);
  const inputs = 'packages/a/dist packages/b/dist';
  const { spellings, stderr } = await compress(project(names), `${inputs} --exclude dist/**`);
  expect(stderr).toContain('likewise for each other input');
  const result = await compress(project(names), `${inputs} --exclude ${spellings[0]}`);
  expect(result).toMatchObject({ stderr: '', deleted: [names[0], names[2]] });
});

test('no spelling is offered that would protect less than the reading that it stands for', async () => {
  const cwd = project(below('docs/build', ['keep.js', 'docs/build/a.js']));
  expect(await compress(cwd, 'docs/build --exclude docs/**/build/*.js')).toMatchObject({
    stderr: expect.stringContaining("or a pattern that begins with 'docs/build/' for the second"),
    deleted: [],
  });
});

test('an empty folder is enough, and verify gives the same notice', async () => {
  const cwd = project(['docs/build/index.html']);
  fs.mkdirSync(`${cwd}/docs/build/docs`);
  expect((await compress(cwd, 'docs/build --include docs/**')).deleted).toEqual([]);
  const { stdout } = await cliIn(cwd, 'verify', 'docs/build', '--include', 'docs/**', '--json');
  expect(JSON.parse(stdout).notices).toEqual([{ path: 'docs/**', message: expect.stringContaining('two readings') }]);
});
