// A plugin deletes only what its build wrote.
const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const { bundle, finish } = require('../../support/builds');
const { decodeFile, gzip, list, read, text, until, write } = require('../../support/files');
const {
  APP,
  configFor,
  project,
  runModule,
  startRolldown,
  startRollup,
  startVite,
  succeeds,
} = require('../../support/projects');

const SOURCE = `console.log(${JSON.stringify(bundle('main', 2000))});`;
const DELETING = "precompress({ encodings: ['br'], deleteOriginalAssets: true })";
const listIn = (root, name) => list(path.join(root, name));
const plainFiles = (root, name) => listIn(root, name).filter((file) => !/\.(?:br|gz)$/.test(file));

describe('Rolldown', () => {
  test.each([
    ['no output folder', '', 'dist'],
    ['cwd', "cwd: process.cwd() + '/app',", 'app/dist'],
    ['cwd and output.dir', "cwd: process.cwd() + '/app', output: { dir: 'out' },", 'app/out'],
    ['cwd and output.file', "cwd: process.cwd() + '/app', output: { file: 'out/index.js' },", 'app/out'],
  ])('with %s, the plugin works on the folder that was written', async (_, settings, outDir) => {
    const sources = { 'index.js': SOURCE, 'app/index.js': SOURCE, 'out/index.js': SOURCE };
    const root = project({
      ...sources,
      ...configFor('rollup', `input: 'index.js', ${settings} plugins: [${DELETING}]`),
    });
    await succeeds(startRolldown(root));
    expect(listIn(root, outDir)).toEqual(['index.js.br']);
    for (const name of Object.keys(sources)) {
      expect([`${read(root, name)}`, fs.existsSync(path.join(root, `${name}.br`))]).toEqual([SOURCE, false]);
    }
  });
});

describe.each([
  ['Rollup', startRollup],
  ['Rolldown', startRolldown],
])('%s', (_, startBundler) => {
  const projectWith = (plugins, files, output = "{ dir: 'dist' }") =>
    project({
      'src/main.js': SOURCE,
      ...files,
      ...configFor('rollup', `input: 'src/main.js', output: ${output}, plugins: [${plugins}]`),
    });

  test('files that plugins write or rewrite are deleted, and those that they only move, link or chmod stay', async () => {
    const before = ['kept', 'chmod', 'linked', 'moved', 'rewritten', 'future'].map((name) => [
      `dist/${name}.txt`,
      text(name),
    ]);
    const root = projectWith(
      `${DELETING}, { name: 'other',
        buildStart: () => fs.copyFileSync('src/main.js', 'dist/early.js'),
        closeBundle() {
          fs.chmodSync('dist/chmod.txt', 0o600);
          fs.linkSync('dist/linked.txt', 'elsewhere.txt');
          fs.renameSync('dist/moved.txt', 'dist/renamed.txt');
          fs.writeFileSync('dist/rewritten.txt', fs.readFileSync('dist/rewritten.txt'));
          fs.copyFileSync('src/main.js', 'dist/late.js');
          fs.utimesSync('dist/late.js', 1e9, 1e9);
        } }`,
      Object.fromEntries(before),
    );
    fs.utimesSync(path.join(root, 'dist/future.txt'), 4e9, 4e9);
    await succeeds(startBundler(root));
    expect(plainFiles(root, 'dist')).toEqual(['chmod.txt', 'future.txt', 'kept.txt', 'linked.txt', 'renamed.txt']);
    expect(listIn(root, 'dist').filter((name) => name.endsWith('.br'))).toHaveLength(9);
  });

  test('a bundle file is deleted even if its time and size did not change, as on a disk with coarse times', async () => {
    const fixTime = "{ name: 'time', writeBundle: () => fs.utimesSync('dist/main.js', 1e9, 1e9) }";
    const root = projectWith(
      `precompress({ encodings: ['br'], deleteOriginalAssets: fs.existsSync('dist') }), ${fixTime}`,
    );
    for (const expected of [['main.js'], []]) {
      await succeeds(startBundler(root));
      expect(plainFiles(root, 'dist')).toEqual(expected);
    }
  });

  test('several outputs, nested and in one folder, lose nothing else', async () => {
    const outputs = "[{ dir: 'dist' }, { dir: 'dist/cjs', format: 'cjs' }, { file: 'dist/umd.js', format: 'umd' }]";
    const root = projectWith(DELETING, { 'dist/a.txt': text('a'), 'dist/cjs/b.txt': text('b') }, outputs);
    await succeeds(startBundler(root));
    expect(listIn(root, 'dist')).toEqual([
      'a.txt',
      'a.txt.br',
      'cjs/b.txt',
      'cjs/b.txt.br',
      'cjs/main.js.br',
      'main.js.br',
      'umd.js.br',
    ]);
  });

  test('in a link to the source folder, a source that is saved during the build is not touched', async () => {
    const editor = "{ name: 'editor', writeBundle: () => fs.appendFileSync('src/notes.txt', 'more') }";
    const root = projectWith(`${DELETING}, ${editor}`, { 'src/notes.txt': text('n') }, "{ file: 'link/bundle.js' }");
    fs.symlinkSync('src', path.join(root, 'link'));
    await succeeds(startBundler(root));
    expect(listIn(root, 'src')).toEqual(['bundle.js.br', 'main.js', 'notes.txt']);
  });

  const EDITOR = "{ name: 'editor', writeBundle: () => fs.appendFileSync('public/index.html', 'saved') }";

  test.each([
    ['output.file', "{ file: 'public/bundle.js' }", []],
    ['watch mode', "{ dir: 'public', entryFileNames: 'bundle.js' }", ['--watch']],
    ['both', "{ file: 'public/bundle.js' }", ['--watch']],
  ])('with %s, a page that is saved during the build stays', async (_, output, args) => {
    const root = projectWith(`${DELETING}, ${EDITOR}`, { 'public/index.html': text('page') }, output);
    const child = startBundler(root, ...args);
    let printed = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (printed += chunk));
    await until(() => printed.includes('compressed 2'));
    expect(listIn(root, 'public')).toEqual(['bundle.js.br', 'index.html', 'index.html.br']);
  });

  test('keepNames into the source folder fails the build before any instance writes', async () => {
    const root = projectWith("precompress(), precompress({ encodings: ['br'], keepNames: true, outDir: 'src' })");
    const { code, stdout, stderr } = await finish(startBundler(root));
    expect([code, stdout + stderr]).toEqual([1, expect.stringContaining("would replace 'main.js'")]);
    expect([`${read(root, 'src/main.js')}`, listIn(root, 'dist')]).toEqual([SOURCE, ['main.js']]);
  });

  test('a pattern is not tested on the folders above the outputs', async () => {
    const outputs = "[{ dir: 'public/vendor/es' }, { dir: 'public/vendor/cjs', format: 'cjs' }, { dir: 'public/app' }]";
    const root = projectWith("precompress({ encodings: ['br'], exclude: 'vendor' })", {}, outputs);
    await succeeds(startBundler(root));
    expect(listIn(root, 'public').filter((name) => name.endsWith('.br'))).toHaveLength(3);
  });

  test('in watch mode, a file that arrives between two builds stays, also after a failed build', async () => {
    const root = projectWith(DELETING);
    const child = startBundler(root, '--watch');
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
    // The watcher may not be listening yet, so the file is saved until it builds.
    async function saveUntil(source, condition) {
      const saving = setInterval(() => write(root, { 'src/main.js': source }), 1000);
      await until(condition).finally(() => clearInterval(saving));
    }
    await until(() => output.includes('compressed 1'));
    await saveUntil('let = = 1', () => /error/i.test(output));
    write(root, { 'dist/upload.txt': text('u') });
    await saveUntil(`${SOURCE} console.log('changed');`, () => output.includes('compressed 2'));
    await until(() => !listIn(root, 'dist').includes('main.js'));
    expect(listIn(root, 'dist')).toEqual(['main.js.br', 'upload.txt', 'upload.txt.br']);
  });
});

test("Rolldown's watch() keeps a file that was edited while it ran, even if no result is closed", async () => {
  const root = project({ 'src/main.js': SOURCE, 'dist/notes.txt': text('n') });
  const { code, stderr } = await runModule(
    root,
    `import fs from 'node:fs';
    import { watch } from 'rolldown';
    import precompress from 'serve-precompressed/rollup';
    const watcher = watch({ input: 'src/main.js', output: { dir: 'dist' }, plugins: [${DELETING}] });
    const built = () => new Promise((resolve) => watcher.on('event', ({ code }) => code === 'END' && resolve()));
    await built();
    fs.appendFileSync('dist/notes.txt', 'edited');
    const saving = setInterval(() => fs.appendFileSync('src/main.js', '// saved'), 300);
    await built();
    clearInterval(saving);
    await watcher.close();`,
  );
  expect([code, stderr, listIn(root, 'dist')]).toEqual([0, '', ['main.js.br', 'notes.txt', 'notes.txt.br']]);
});

test('beside an older file, a half-finished upload with the name of its sibling stays', async () => {
  const partial = gzip(text('upload')).subarray(0, -12);
  const files = { 'src/main.js': SOURCE, 'dist/data.csv': text('new'), 'dist/data.csv.gz': partial };
  const settings = "input: 'src/main.js', output: { dir: 'dist' }, plugins: [precompress()]";
  const root = project({ ...files, ...configFor('rollup', settings) });
  await succeeds(startRollup(root));
  expect(fs.readFileSync(`${root}/dist/data.csv.gz`)).toEqual(partial);
});

test('in an output folder too, an upload with the name of an output of an older file stays', async () => {
  const files = { 'src/main.js': SOURCE, 'dist/data.csv': text('new'), 'www/data.csv.gz': gzip(text('upload')) };
  const settings = "input: 'src/main.js', output: { dir: 'dist' }, plugins: [precompress({ outDir: 'www' })]";
  const root = project({ ...files, ...configFor('rollup', settings) });
  const { stderr } = await succeeds(startRollup(root));
  expect([`${decodeFile(root, 'www/data.csv.gz')}`, stderr]).toEqual([
    text('upload'),
    expect.stringContaining("'data.csv.gz' does not hold"),
  ]);
});

test("an empty file's output with content stays, with a warning", async () => {
  const files = { 'src/main.js': SOURCE, 'dist/a.txt': '', 'www/a.txt.gz': gzip(text('a')) };
  const settings = "input: 'src/main.js', output: { dir: 'dist' }, plugins: [precompress({ outDir: 'www' })]";
  const root = project({ ...files, ...configFor('rollup', settings) });
  expect((await succeeds(startRollup(root))).stderr).toContain("'a.txt.gz' may be the only copy");
  expect(`${decodeFile(root, 'www/a.txt.gz')}`).toBe(text('a'));
});

test('an instance gives no notice for a stale sibling that a later instance replaces', async () => {
  const plugins = "precompress({ include: 'txt' }), precompress({ include: 'js' })";
  const files = { 'src/main.js': SOURCE, 'dist/a.txt': text('a'), 'dist/main.js.gz': gzip('old') };
  const root = project({
    ...files,
    ...configFor('rollup', `input: 'src/main.js', output: { dir: 'dist' }, plugins: [${plugins}]`),
  });
  expect((await succeeds(startRollup(root))).stderr).not.toContain('warning');
  expect(decodeFile(root, 'dist/main.js.gz')).toEqual(read(root, 'dist/main.js'));
});

test('a bundle that is written to a virtual file system is an error, and the real folder is not touched', async () => {
  const root = project({ 'src/main.js': SOURCE, 'dist/main.js': text('mine') });
  const { stdout } = await runModule(
    root,
    `import fs from 'node:fs/promises';
    import { rollup } from 'rollup';
    import precompress from 'serve-precompressed/rollup';
    const build = await rollup({ input: 'src/main.js', fs: { ...fs, writeFile: async () => {} }, plugins: [${DELETING}] });
    await build.write({ dir: 'dist' });
    await build.close().catch((error) => console.log(error.message));`,
  );
  expect([stdout, listIn(root, 'dist')]).toEqual([
    expect.stringMatching(/cannot tell which folder .* not in '.*dist'/),
    ['main.js'],
  ]);
});

test('beside a file that the build did not write, only a sibling that the plugin made is replaced', async () => {
  const uploads = { 'dist/data.csv': text('new'), 'dist/data.csv.gz': gzip(text('old')), 'dist/data.csv.zst': 'other' };
  const settings = "input: 'src/main.js', output: { dir: 'dist' }, plugins: [precompress()]";
  const root = project({ 'src/main.js': SOURCE, ...uploads, ...configFor('rollup', settings) });
  await succeeds(startRollup(root));
  const { stderr } = await succeeds(startRollup(write(root, { 'dist/data.csv': text('newer') })));
  expect(['gz', 'br'].map((extension) => `${decodeFile(root, `dist/data.csv.${extension}`)}`)).toEqual([
    text('old'),
    text('newer'),
  ]);
  expect(`${read(root, 'dist/data.csv.zst')}`).toBe('other');
  expect(stderr.match(/'data\.csv\.\w+' does not hold/g)).toHaveLength(2);
});

describe('Vite', () => {
  async function build(settings, files) {
    const root = project({ ...APP, ...configFor('vite', settings), ...files });
    return { root, ...(await succeeds(startVite(root, 'build'))) };
  }
  const LARAVEL = {
    'public/index.php': text('php'),
    'public/uploads/a.txt': text('a'),
    'static/copied.txt': text('c'),
  };

  test.each([
    ['the public folder itself', ''],
    ['a folder with no public folder', 'publicDir: false,'],
    ['a folder with another public folder', "publicDir: 'static',"],
  ])("a build into %s, as for Laravel, deletes none of the app's files, and publishes no PHP", async (_, setting) => {
    const { root } = await build(
      `${setting} build: { outDir: 'public', emptyOutDir: false }, plugins: [${DELETING}]`,
      LARAVEL,
    );
    expect(plainFiles(root, 'public')).toEqual(['index.php', 'robots.txt', 'uploads/a.txt']);
    expect(listIn(root, 'public').filter((name) => /php|index\.html/.test(name))).toEqual([
      'index.html.br',
      'index.php',
    ]);
  });

  test('an upload that arrives in the public folder during the build stays', async () => {
    const upload = "{ name: 'upload', writeBundle: () => fs.copyFileSync('public/robots.txt', 'public/upload.txt') }";
    const { root } = await build(`build: { outDir: 'public', emptyOutDir: false }, plugins: [${DELETING}, ${upload}]`);
    expect(plainFiles(root, 'public')).toEqual(['robots.txt', 'upload.txt']);
  });

  test('watch mode deletes the bundle and exact copies from public/, and no file that is saved meanwhile', async () => {
    const editor = `{ name: 'editor', writeBundle() {
      fs.writeFileSync('dist/edited.txt', fs.readFileSync('public/edited.txt', 'utf8').toUpperCase());
      fs.copyFileSync('public/robots.txt', 'dist/new.txt');
    } }`;
    const root = project({
      ...APP,
      'public/edited.txt': text('e'),
      ...configFor('vite', `plugins: [${DELETING}, ${editor}]`),
    });
    let printed = '';
    startVite(root, 'build', '--watch').stdout.on('data', (chunk) => (printed += chunk));
    await until(() => printed.includes('compressed 7'));
    expect(plainFiles(root, 'dist')).toEqual(['edited.txt', 'new.txt']);
  });

  test('a copy from public/ is deleted even if it keeps its time, as on Windows', async () => {
    const keepTime = "{ name: 'time', writeBundle: () => fs.utimesSync('dist/robots.txt', 1e9, 1e9) }";
    const plugin = "precompress({ deleteOriginalAssets: fs.existsSync('dist') })";
    const { root } = await build(`build: { emptyOutDir: false }, plugins: [${plugin}, ${keepTime}]`);
    await succeeds(startVite(root, 'build'));
    expect([plainFiles(root, 'dist'), listIn(root, 'public')]).toEqual([[], ['robots.txt']]);
  });

  test.each([
    ["manifest: 'manifest.json', ssrManifest: 'meta/ssr.json'", ['manifest.json', 'meta/ssr.json']],
    ['manifest: true, ssrManifest: true', ['.vite/manifest.json', '.vite/ssr-manifest.json']],
  ])('with %s, the manifests stay', async (settings, manifests) => {
    const plugin = "precompress({ deleteOriginalAssets: true, minRatio: Infinity, include: ['**', '.vite'] })";
    const { root } = await build(`build: { ${settings} }, plugins: [${plugin}]`);
    expect(plainFiles(root, 'dist')).toEqual(manifests);
  });

  const GZIP = "precompress({ encodings: ['gzip'], deleteOriginalAssets: true })";
  const BROTLI = "precompress({ encodings: ['br'] })";
  test.each([
    ['the first', GZIP, BROTLI],
    ['the second', BROTLI, GZIP],
    ['each', GZIP, DELETING],
  ])('two instances, of which %s deletes, give both codings', async (_, ...plugins) => {
    const { root } = await build(`plugins: [${plugins}]`);
    expect(listIn(root, 'dist').map(path.extname)).toEqual(Array(5).fill(['.br', '.gz']).flat());
  });

  test('an original stays if another instance selected it and made no sibling', async () => {
    const { root } = await build(
      `plugins: [${GZIP}, precompress({ encodings: ['br'], include: 'html', threshold: '9kb' })]`,
    );
    expect(plainFiles(root, 'dist')).toEqual(['index.html']);
  });

  test.each([
    ['skips the file', "encodings: ['gzip'], include: 'txt'", ['index.html.br', 'robots.txt.gz']],
    ['finds it too small', "encodings: ['br'], threshold: '9mb'", ['index.html.br']],
  ])("an instance that %s keeps another's output in their outDir", async (_, second, expected) => {
    const { root } = await build(`plugins: [
      precompress({ outDir: 'out', encodings: ['br'], include: 'html' }),
      precompress({ outDir: 'out', ${second} })]`);
    expect(listIn(root, 'out')).toEqual(expected);
  });

  test('patterns may be paths from the working directory, and one that matches nothing gives a warning', async () => {
    const { root, stderr } = await build(
      "plugins: [precompress({ deleteOriginalAssets: true, exclude: ['dist/robots.txt', 'typo'] })]",
    );
    expect(plainFiles(root, 'dist')).toEqual(['robots.txt']);
    expect(stderr.match(/'.*' is an exclude pattern/g)).toEqual(["'typo' is an exclude pattern"]);
  });

  const keepingNames = (outDir, coding = 'br') =>
    `precompress({ encodings: ['${coding}'], outDir: '${outDir}', keepNames: true })`;
  test.each([
    ['the public folder', keepingNames('public'), "the project's own files"],
    ['a folder in the public folder', keepingNames('public/upload'), "the project's own files"],
    ['one folder with two codings', `${keepingNames('upload')}, ${keepingNames('upload', 'gzip')}`, 'one coding'],
  ])('keepNames into %s fails the build, and writes nothing', async (_, plugins, message) => {
    const root = project({ ...APP, ...configFor('vite', `plugins: [${plugins}]`) });
    const { code, stderr } = await finish(startVite(root, 'build'));
    expect([code, stderr]).toEqual([1, expect.stringContaining(message)]);
    expect([listIn(root, 'public'), fs.existsSync(path.join(root, 'upload'))]).toEqual([['robots.txt'], false]);
    expect(read(root, 'public/robots.txt')).toEqual(read(root, 'dist/robots.txt'));
  });

  test('outDir and keepNames prepare an upload, and a wrong combination fails the build', async () => {
    const options = (outDir) => `plugins: [precompress({ encodings: ['br:5'], outDir: '${outDir}', keepNames: true })]`;
    const { root } = await build(options('upload'));
    expect(listIn(root, 'upload')).toEqual(listIn(root, 'dist'));
    expect(zlib.brotliDecompressSync(read(root, 'upload/index.html'))).toEqual(read(root, 'dist/index.html'));
    const failed = await finish(startVite(write(root, configFor('vite', options('dist'))), 'build'));
    expect([failed.code, failed.stderr]).toEqual([1, expect.stringContaining('That folder is an input')]);
  });
});
