const path = require('node:path');
const precompress = require('serve-precompressed/vite');
const { applyDelta, bundle, finish, printedUrl, siblingsIn, wrongSiblings } = require('../../support/builds');
const { decodeFile, list, read, until, write } = require('../../support/files');
const { BROWSER, listen, request } = require('../../support/http');
const { APP, configFor, project, runModule, startVite, succeeds } = require('../../support/projects');

const withoutHashes = (names) => names.map((name) => name.replace(/-[\w-]{8}\./, '.'));
const PAGES = ['assets/index.css', 'assets/index.js', 'assets/lazy.js', 'index.html', 'robots.txt'];
const inBothCodings = (names) => names.flatMap((name) => [`${name}.br`, `${name}.gz`]).sort();

async function build(settings, files, ...args) {
  const root = project({ ...APP, ...configFor('vite', settings), ...files });
  return { root, dist: path.join(root, 'dist'), ...(await finish(startVite(root, 'build', ...args))) };
}

test('every sibling decodes to the final file, also after later plugins write', async () => {
  const { dist, code, stdout } = await build(`build: { sourcemap: true, manifest: true }, plugins: [precompress(), {
    name: 'late',
    enforce: 'post',
    writeBundle: () => fs.appendFileSync('dist/robots.txt', 'written late'),
    closeBundle: { order: 'post', sequential: true, async handler() {
      await new Promise((resolve) => setTimeout(resolve, 300));
      fs.appendFileSync('dist/index.html', 'written last');
      fs.copyFileSync('dist/robots.txt', 'dist/sw.js');
    } },
  }]`);
  expect([code, wrongSiblings(dist)]).toEqual([0, []]);
  expect(withoutHashes(siblingsIn(dist)).sort()).toEqual(inBothCodings([...PAGES, 'sw.js']));
  expect(`${decodeFile(dist, 'index.html.br')}`).toMatch(/written last$/);
  expect(stdout).toMatch(/compressed 6 of \d+ files, br saves \d+%, gzip saves \d+%/);
});

test('a library in two formats, with originals deleted', async () => {
  const lib = "{ entry: 'src/lazy.js', fileName: 'lib', formats: ['es', 'cjs'] }";
  const { dist } = await build(
    `publicDir: false, build: { lib: ${lib} }, plugins: [precompress({ deleteOriginalAssets: true })]`,
  );
  expect(list(dist)).toEqual(inBothCodings(['lib.js', 'lib.mjs']));
});

test('several output folders are all compressed', async () => {
  const { root } = await build(
    "build: { rolldownOptions: { output: [{ dir: 'one' }, { dir: 'two' }] } }, plugins: [precompress()]",
  );
  for (const name of ['one', 'two']) expect(siblingsIn(path.join(root, name))).toContain('index.html.br');
});

test('in an app with a server part, only the client is compressed', async () => {
  const { root, code } = await build(`builder: {}, plugins: [precompress()], environments: {
    ssr: { build: { outDir: 'server', ssr: 'src/lazy.js' } } }`);
  expect([code, siblingsIn(path.join(root, 'server'))]).toEqual([0, []]);
  expect(siblingsIn(path.join(root, 'dist'))).toHaveLength(10);
});

test.each([
  ['write: false', 'build: { write: false }', {}, [], 0, /^$/],
  ['a server build', '', {}, ['--ssr', 'src/lazy.js'], 0, /^$/],
  ['a syntax error', '', { 'src/lazy.js': 'let = = 1' }, [], 1, /Unexpected token/],
  [
    'a plugin that fails late',
    "plugins: [precompress(), { writeBundle() { throw Error('no luck') } }]",
    {},
    [],
    1,
    /no luck/,
  ],
])('%s gets no siblings, and no error from the plugin', async (_, settings, files, args, exitCode, message) => {
  const left = { 'dist/left.txt': bundle('left') };
  const { dist, code, stderr } = await build(`plugins: [precompress()], ${settings}`, { ...left, ...files }, ...args);
  expect([code, siblingsIn(dist), stderr]).toEqual([exitCode, [], expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/\bprecompress\b|serve-precompressed:/);
});

test('bad options fail at creation, and a failing algorithm fails the build', async () => {
  expect(() => precompress({ algorithm: 'gzip' })).toThrow(/algorithm .* no such option\. Use one of: encodings/);
  const encodings = "[{ name: 'gzip', algorithm: (input, options, done) => done(null) }]";
  const { dist, code, stderr } = await build(
    `plugins: [precompress({ deleteOriginalAssets: true, encodings: ${encodings} })]`,
  );
  expect([code, stderr]).toEqual([1, expect.stringContaining("'index.html': the algorithm gave undefined")]);
  expect(withoutHashes(list(dist)).sort()).toEqual(PAGES);
});

test('previous gives deltas', async () => {
  const first = await build('plugins: [precompress()]');
  const { dist } = await build(`plugins: [precompress({ previous: ${JSON.stringify(first.dist)} })]`, {
    'src/lazy.js': APP['src/lazy.js'].replace('ready', 'newer'),
  });
  const find = (root, pattern) =>
    read(
      root,
      list(root).find((name) => pattern.test(name)),
    );
  expect(applyDelta(find(dist, /lazy.*dcz$/), find(first.dist, /lazy.*js$/))).toBe(`${find(dist, /lazy.*js$/)}`);
});

test('watch mode compresses each build, and outlives a failed one', async () => {
  const root = project({ ...APP, ...configFor('vite', 'plugins: [precompress()]') });
  const dist = path.join(root, 'dist');
  const child = startVite(root, 'build', '--watch');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  await until(() => output.includes('compressed 5'));
  write(root, { 'src/lazy.js': 'let = = 1' });
  await until(() => output.includes('Unexpected token'));
  output = '';
  write(root, { 'src/lazy.js': APP['src/lazy.js'].replace('ready', 'newer') });
  await until(() => output.includes('compressed 5'));
  await until(() => list(dist).some((name) => /lazy.*br$/.test(name) && decodeFile(dist, name).includes('newer')));
  expect(wrongSiblings(dist)).toEqual([]);
});

test.each([
  ['/', false],
  ['/my app/', false],
  ['/shop/', true],
])(
  "preview under %s serves the siblings, with Vite's headers, fallback and proxy (deleted: %s)",
  async (given, deleted) => {
    const api = await listen((req, res) => res.end('from the API'));
    const base = encodeURI(given);
    const settings = `base: '${given}', plugins: [precompress({ deleteOriginalAssets: ${deleted} })],
    preview: { headers: { 'X-Frame-Options': 'DENY' }, proxy: { '${base}api': 'http://127.0.0.1:${api.port}' } }`;
    const root = project({
      ...APP,
      ...configFor('vite', settings),
      'public/api/a.txt': bundle('a'),
      'public/about.html': bundle('b'),
    });
    await succeeds(startVite(root, 'build'));
    const dist = path.join(root, 'dist');
    const { port } = await printedUrl(startVite(root, 'preview', '--host', '127.0.0.1', '--port', '0'));
    const get = (url) => request(port, url, { ...BROWSER, accept: 'text/html', origin: 'http://localhost' });

    const script = list(dist).find((name) => /lazy.*br$/.test(name));
    for (const [url, sibling] of [
      [script.slice(0, -3), script],
      ['', 'index.html.br'],
      ['about', 'about.html.br'],
      ['users/1', 'index.html.br'],
    ]) {
      const { raw, headers } = await get(base + url);
      expect(raw).toEqual(read(dist, sibling));
      expect(headers).toMatchObject({
        'content-encoding': 'br',
        'x-frame-options': 'DENY',
        'cache-control': 'no-cache',
        'access-control-allow-origin': 'http://localhost',
        vary: 'Origin, Accept-Encoding',
      });
    }
    expect((await get(`${base}api/a.txt`)).text).toBe('from the API');
    expect((await get(base + script)).coding).toBe('br');
    expect((await get('/robots.txt')).status).toBe(base === '/' ? 200 : 404);
  },
);

test("preview serves the client's folder alone, and only to the hosts that Vite allows", async () => {
  const root = project({
    ...APP,
    ...configFor(
      'vite',
      `builder: {}, plugins: [precompress()], environments: {
        client: { build: { outDir: 'dist/client' } }, ssr: { build: { outDir: 'dist/server', ssr: 'src/lazy.js' } } }`,
    ),
  });
  await succeeds(startVite(root, 'build'));
  const serverBundle = list(path.join(root, 'dist')).find((name) => /^server\/lazy/.test(name));
  const { port } = await printedUrl(startVite(root, 'preview', '--host', '127.0.0.1', '--port', '0'));
  expect((await request(port, '/robots.txt')).coding).toBe('br');
  expect((await request(port, `/${serverBundle}`)).text).toBe(`${read(root, 'dist/client/index.html')}`);
  expect((await request(port, '/robots.txt', { host: 'other.example' })).status).toBe(403);
});

test('where the client is one step of a server build, as in Astro, the pages written last are compressed', async () => {
  const root = project(APP);
  const { code, stderr } = await runModule(
    root,
    `import fs from 'node:fs';
    import precompress from 'serve-precompressed/vite';
    import { createBuilder } from 'vite';
    const writePage = () => fs.copyFileSync('dist/index.html', 'dist/late.html');
    const builder = await createBuilder({
      build: { ssr: true },
      builder: { buildApp: (app) => Promise.all(Object.values(app.environments).map(app.build)) },
      environments: { client: { build: { ssr: false } }, ssr: { build: { outDir: 'server', ssr: 'src/lazy.js' } } },
      plugins: [
        precompress({ deleteOriginalAssets: true }),
        { name: 'pages', enforce: 'post', buildApp: { order: 'post', handler: writePage } },
      ],
    });
    await builder.buildApp();`,
  );
  expect([code, stderr, siblingsIn(path.join(root, 'server'))]).toEqual([0, '', []]);
  expect(withoutHashes(list(path.join(root, 'dist'))).sort()).toEqual(inBothCodings([...PAGES, 'late.html']));
});

test("a server bundle inside the client's folder is neither compressed nor deleted", async () => {
  const { dist } = await build(`plugins: [precompress({ deleteOriginalAssets: true })],
    builder: { async buildApp(app) { for (const name of ['ssr', 'client']) await app.build(app.environments[name]) } },
    environments: {
      client: { build: { emptyOutDir: false } },
      ssr: { build: { outDir: 'dist/server', ssr: 'src/lazy.js', copyPublicDir: false } },
    }`);
  expect(list(path.join(dist, 'server'))).toEqual([expect.stringMatching(/^lazy\.m?js$/)]);
  expect(siblingsIn(dist)).toHaveLength(10);
});

describe('a bundle file that servers hide', () => {
  const naming = (output) => `build: { manifest: true, rollupOptions: { output: { ${output} } } }`;
  const HIDDEN_CHUNK = naming("chunkFileNames: 'assets/.pnpm-[hash].js'");

  test.each([
    [HIDDEN_CHUNK, /Servers hide the bundle file 'assets\/\.pnpm-[\w-]{8}\.js',.*chunkFileNames/],
    [naming("assetFileNames: '.styles/[name][extname]'"), /Servers hide the bundle file '\.styles\/index\.css',/],
  ])('with %s gives one warning', async (settings, warning) => {
    const { code, stderr } = await build(`${settings}, plugins: [precompress(), precompress({ encodings: ['zstd'] })]`);
    expect([code, stderr.match(/Servers hide.*/g)]).toEqual([0, [expect.stringMatching(warning)]]);
  });

  test('gives none if a pattern names it, and nor do files for the server', async () => {
    const emit = `{ name: 'emit', generateBundle() {
      for (const fileName of ['.htaccess', '.assetsignore', '.well-known/a.js']) this.emitFile({ type: 'asset', fileName, source: 'a' });
    } }`;
    const plugin = "precompress({ include: ['**', '.pnpm-*'] })";
    expect(await build(`${HIDDEN_CHUNK}, plugins: [${plugin}, ${emit}]`)).toMatchObject({ code: 0, stderr: '' });
  });
});
