// Runs the code blocks of the README, docs/sites.md and docs/middleware.md as they stand.
const { execSync } = require('node:child_process');
const { EventEmitter } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { printedUrl, start } = require('../support/builds');
const { folder, PROJECT, text, until, withSiblings } = require('../support/files');
const { BROWSER, request, serve } = require('../support/http');
const { codeIn, sectionOf } = require('../support/manual');
const { project } = require('../support/projects');
const { runRecipe } = require('../support/recipes');

const HTML = { ...BROWSER, accept: 'text/html' };
const CHUNKS = ['assets/lazy-BEwfV51V.js', 'assets/lazy-DHZrfCZh.js'];
const filesIn = (name, files) =>
  Object.assign({}, ...Object.entries(files).map(([file, label]) => withSiblings(`${name}/${file}`, text(label))));
const release = (name, n) =>
  filesIn(name, { 'index.html': `page ${n}`, [`only-${n}.html`]: 'only', [CHUNKS[n]]: `chunk ${n}` });

async function expectSecondRelease(get) {
  expect(await get('/users/1', HTML)).toMatchObject({ coding: 'br', text: text('page 1') });
  for (const n of [0, 1]) expect(await get(`/${CHUNKS[n]}`)).toMatchObject({ coding: 'br', text: text(`chunk ${n}`) });
  expect((await get('/only-0.html')).status).toBe(404);
}

test("the README's server", async () => {
  const source = codeIn('README', 'serve-precompressed').replace(
    'app.listen(3000)',
    "const server = app.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port))",
  );
  const cwd = project({ ...release('dist', 0), 'server.mjs': source });
  fs.symlinkSync(path.join(PROJECT, 'node_modules/express'), `${cwd}/node_modules/express`);
  const { port } = await printedUrl(start(process.execPath, ['server.mjs'], { cwd }));
  expect(await request(port, '/users/1', HTML)).toMatchObject({ status: 200, coding: 'br', text: text('page 0') });
  expect((await request(port, `/${CHUNKS[0]}`)).headers['cache-control']).toContain('immutable');
});

test('deploying in place', async () => {
  const root = folder({ ...release('dist', 0), ...release('built', 1), 'last-release/older': '' });
  execSync(`npm() { rm -r dist && mv built dist; }\n${codeIn('sites', 'Deploying a release', 'sh')}`, { cwd: root });
  await expectSecondRelease((await runRecipe(codeIn('sites', 'Deploying a release'), root)).get);
});

test('deploying with links', async () => {
  const root = folder({ ...release('releases/1', 0), ...release('releases/2', 1) });
  fs.symlinkSync('releases/1', `${root}/current`);
  const signals = new EventEmitter();
  const { get } = await runRecipe(codeIn('sites', 'With links'), root, { process: signals });
  expect([(await get('/')).text, (await get(`/${CHUNKS[1]}`)).status]).toEqual([text('page 0'), 404]);

  // The server runs in this process, so its signal is passed on by hand.
  const signal = execSync(`kill() { echo "$1"; }\n${codeIn('sites', 'With links', 'sh')}`, { cwd: root });
  signals.emit(`SIG${`${signal}`.trim().slice(1)}`);
  await until(async () => (await get(`/${CHUNKS[1]}`)).coding === 'br');
  await expectSecondRelease(get);
});

test('deploying with Docker, whose COPY --from is imitated', async () => {
  const dockerfile = codeIn('sites', 'With Docker', 'dockerfile');
  const [, workdir] = /^WORKDIR (\S+)$/m.exec(dockerfile);
  const [, from, to] = /^COPY --from=last (\S+) (\S+)$/m.exec(dockerfile);
  const [, emptyFolder] = /^RUN mkdir -p (\S+)$/m.exec(dockerfile);
  let image = folder();
  fs.mkdirSync(image + emptyFolder, { recursive: true });
  for (const n of [0, 1]) {
    const last = image;
    image = folder(release(`${workdir}/dist`, n));
    fs.cpSync(last + from, path.join(image, workdir, to), { recursive: true, preserveTimestamps: true });
  }
  await expectSecondRelease((await runRecipe(codeIn('sites', 'Deploying a release'), image + workdir)).get);
});

test('hiding source maps', async () => {
  const map = `${CHUNKS[0]}.map`;
  const root = folder({ ...release('dist', 0), ...filesIn('dist', { [map]: 'source' }) });
  const { get } = await runRecipe(codeIn('sites', 'Hiding source maps'), root);
  for (const url of [`/${map}`, `/${map}.br`, `/${map}.gz`, `//${map}`]) expect((await get(url)).status).toBe(404);
  expect((await get(`/${CHUNKS[0]}`)).coding).toBe('br');
});

test('the preset that is written out answers as the preset does', async () => {
  const hashed = '_astro/index.DHZrfCZh.js';
  const root = folder({
    ...filesIn('dist', {
      '404.html': '404',
      'a.html': 'a',
      'b/index.html': 'b',
      '_astro/new.js': 'new',
      [hashed]: 'hashed',
    }),
    ...filesIn('last-release', { '_astro/old.js': 'old', 'gone.html': 'gone' }),
  });
  const answersOf = async (source) => {
    const { get } = await runRecipe(source, root);
    const urls = ['/a', '/b', '/gone', '/_astro/new.js', '/_astro/old.js', '/_astro/none.js', `/${hashed}`];
    const answers = await Promise.all(urls.map((url) => get(url, HTML)));
    return answers.map(({ status, headers, text: body }) => ({ status, headers: { ...headers, date: '' }, body }));
  };
  const writtenOut = await answersOf(codeIn('sites', 'A preset written out'));
  expect(writtenOut.map(({ status }) => status)).toEqual([200, 200, 404, 200, 200, 404, 200]);
  expect(await answersOf("app.use(expressStaticGzip('dist', { preset: 'astro', previous: 'last-release' }))")).toEqual(
    writtenOut,
  );
});

test('the examples for fallback and sendFile', async () => {
  const root = folder(filesIn('dist', { '404.html': '404', 'legal/terms.html': 'terms' }));
  const { get } = await runRecipe(codeIn('middleware', 'fallback') + codeIn('middleware', 'sendFile()'), root);
  expect(await get('/none', HTML)).toMatchObject({ status: 404, text: text('404') });
  expect((await get('/api', HTML)).text).toContain('Cannot GET');
  expect(await get('/terms')).toMatchObject({ status: 200, coding: 'br', text: text('terms') });
});

test("a Next export's dynamic routes and images", async () => {
  const images = [
    'opengraph-image',
    'posts/twitter-image',
    'shop/opengraph-image-1x2y3z',
    'icon',
    'icon2',
    'apple-icon',
  ];
  const names = ['404.html', 'posts/[id].html', 'posts/first.html', 'silicon', ...images];
  const root = folder(filesIn('out', Object.fromEntries(names.map((name) => [name, name]))));
  const { get } = await runRecipe(codeIn('sites', 'Next exports'), root);
  expect(await get('/posts/7', HTML)).toMatchObject({ status: 200, coding: 'br', text: text('posts/[id].html') });
  expect((await get('/posts/first', HTML)).text).toBe(text('posts/first.html'));
  expect(await get('/none', HTML)).toMatchObject({ status: 404, text: text('404.html') });
  for (const url of images.map((name) => `/${name}?1a2b`)) {
    expect((await get(url)).headers['content-type']).toBe('image/png');
  }
  expect((await get('/silicon')).headers['content-type']).toBe('application/octet-stream');
});

test("the table of names in a tool's own folder", async () => {
  const rows = [...sectionOf('sites', 'Hashed names').matchAll(/^\| `(_(astro|next)\S+)` +\| (a year|revalidated)/gm)];
  expect(rows).toHaveLength(6);
  for (const [, name, preset, lifetime] of rows) {
    const { get } = await serve({ [name]: 'a' }, { preset });
    const isImmutable = (await get(encodeURI(`/${name}`))).headers['cache-control'].includes('immutable');
    expect([name, isImmutable]).toEqual([name, lifetime === 'a year']);
  }
});

test.each([
  [{ preset: 'astro' }, undefined],
  [{ preset: 'astro', immutablePaths: /^\/_astro\// }, 'public, max-age=31536000, immutable'],
])('with cacheControl: false and %j, a hashed file gets %s', async (options, cacheControl) => {
  const { get } = await serve({ '_astro/index.DHZrfCZh.js': 'a' }, { ...options, cacheControl: false });
  expect((await get('/_astro/index.DHZrfCZh.js')).headers['cache-control']).toBe(cacheControl);
});

test('the manual lists every warning with its whole code', () => {
  const [union] = /WarningCode =[^;]*/.exec(fs.readFileSync(`${PROJECT}/src/serve/options/warnings.ts`, 'utf8'));
  const codes = union.match(/[A-Z_]{2,}/g).map((code) => `SERVE_PRECOMPRESSED_${code}`);
  expect(sectionOf('middleware', 'Warnings').match(/(?<=^\| `)[A-Z_]+/gm)).toEqual(codes);
});

test('an onWarning that throws fails the creation, or the one request, that gave the warning', async () => {
  const onWarning = () => {
    throw new Error('mine');
  };
  await expect(serve({}, { onWarning, typo: true })).rejects.toThrow('mine');
  const { get } = await serve({ 'a.js': 'a', 'a.js.br': '' }, { onWarning });
  expect([(await get('/a.js')).text, (await get('/a.js')).text]).toEqual(['app error: mine', 'a']);
});

test("Angular's prerendered routes need cleanUrls, and a route that starts with a dot is passed on", async () => {
  const files = { 'index.csr.html': 'app', 'about/index.html': 'about' };
  const [plain, clean] = [
    await serve(files, { preset: 'angular' }),
    await serve(files, { preset: 'angular', cleanUrls: true }),
  ];
  expect([(await plain.get('/about', HTML)).status, (await clean.get('/about', HTML)).text]).toEqual([301, 'about']);
  expect((await plain.get('/repo/.github', HTML)).text).toBe('passed on /repo/.github');
});
