// Runs the code blocks of docs/recipes.md as they stand. Those for server rendering run in test/field.
const { execSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const express = require('express');
const session = require('express-session');
const { snapshot } = require('../support/builds');
const {
  brotli,
  failCall,
  folder,
  gzip,
  noise,
  PROJECT,
  siblings,
  text,
  until,
  withSiblings,
  write,
} = require('../support/files');
const { BROWSER } = require('../support/http');
const { codeIn, sectionOf } = require('../support/manual');
const { project } = require('../support/projects');
const { runRecipe, startRecipe } = require('../support/recipes');

const [PAGE, SCRIPT] = [text('page'), text('script')];
const DIST = { ...withSiblings('dist/index.html', PAGE), ...withSiblings('dist/app.js', SCRIPT) };
const CHUNK = '/assets/lazy-BEwfV51V.js';
const BUILD = { ...DIST, ...withSiblings(`dist${CHUNK}`, SCRIPT) };
const NAVIGATING = { ...BROWSER, accept: 'text/html' };

const follow = (heading, root, more) => runRecipe(codeIn('recipes', heading), root, more);
const requireLogin = (req, res, next) => (req.get('Cookie') ? next() : res.sendStatus(401));

function projectWithExpress(files) {
  const root = project(files);
  fs.symlinkSync(path.join(PROJECT, 'node_modules/express'), path.join(root, 'node_modules/express'));
  return root;
}

test('an API with a single-page app', async () => {
  const { get } = await follow('An API with a single-page app', folder(DIST));
  expect((await get('/api/health', NAVIGATING)).text).toBe('{"status":"ok"}');
  for (const url of ['/users/1', '/apiary'])
    expect(await get(url, NAVIGATING)).toMatchObject({ coding: 'br', text: PAGE });
  for (const url of ['/api', '/api/', '/api?a=b', '/api/none']) expect((await get(url, NAVIGATING)).status).toBe(404);
  expect((await get('/gone.js')).status).toBe(404);
});

test('a page behind a login', async () => {
  const start = (files) => follow('A page behind a login', folder(files), { requireLogin });
  const signedIn = { ...NAVIGATING, cookie: 'a=b' };
  const { get } = await start(DIST);
  for (const url of ['/app', '/app/', '/app/users/1']) {
    const headers = { 'cache-control': 'private, no-cache' };
    expect(await get(url, signedIn)).toMatchObject({ status: 200, coding: 'br', text: PAGE, headers });
    expect((await get(url, NAVIGATING)).status).toBe(401);
  }
  for (const url of ['/', '/index.html', '/index.html.gz', '//index.html', '/gone.js']) {
    expect((await get(url, NAVIGATING)).status).toBe(404);
  }
  expect(await get('/app.js')).toMatchObject({ coding: 'br', text: SCRIPT });
  expect((await (await start({ 'dist/a': '' })).get('/app/a', signedIn)).status).toBe(404);
});

test('a download behind a login', async () => {
  const root = folder({ ...withSiblings('reports/may.csv', SCRIPT), 'reports/.key': 'secret', key: 'secret' });
  const { get } = await follow('A download behind a login', root, { requireLogin });
  const signedIn = (name) => get(`/reports/${name}`, { ...BROWSER, cookie: 'a=b' });
  expect(await signedIn('may.csv')).toMatchObject({
    coding: 'br',
    text: SCRIPT,
    headers: { 'cache-control': 'private, no-cache', 'content-disposition': expect.stringMatching(/^attachment.*may/) },
  });
  const refused = [await get('/reports/may.csv'), ...(await Promise.all(['..%2Fkey', '.key', 'none'].map(signedIn)))];
  expect(refused.map(({ status }) => status)).toEqual([401, 403, 404, 404]);
  expect(refused.filter(({ headers }) => headers['content-disposition'])).toEqual([]);
});

describe('a site behind a login', () => {
  const recipe = (position) => codeIn('recipes', 'A site behind a login', 'js', position);
  const process = { env: { SESSION_SECRET: 'secret' } };
  function loginRoutes(req, res) {
    if (req.method === 'POST') req.session.user = 'ada';
    res.send('login');
  }
  async function signIn(get) {
    const { headers } = await get('/login', NAVIGATING, 'POST');
    return { ...NAVIGATING, cookie: headers['set-cookie'][0].split(';')[0] };
  }

  test('sends no file without a session, and none that a shared cache may keep', async () => {
    const { get } = await runRecipe(recipe(0), folder(BUILD), { session, loginRoutes, process });
    const signedIn = await signIn(get);
    for (const [url, text] of Object.entries({ '/': PAGE, '/users/1': PAGE, '/app.js': SCRIPT, [CHUNK]: SCRIPT })) {
      const headers = { 'cache-control': 'private, no-cache' };
      const answer = await get(url, signedIn);
      expect(answer).toMatchObject({ status: 200, coding: 'br', text, headers });
      expect(await get(url, { ...signedIn, 'if-none-match': answer.headers.etag })).toMatchObject({
        status: 304,
        headers,
      });
      expect(await get(url, NAVIGATING)).toMatchObject({ status: 302, headers: { ...headers, location: '/login' } });
    }
    expect(await get('/login', NAVIGATING)).toMatchObject({ status: 200, text: 'login' });
  });

  test('sets no cookie on public files, unless the two lines are swapped', async () => {
    async function chunkHeaders(lines) {
      const source = `${lines.join('\n')} app.use('/login', loginRoutes);`;
      const rolling = (options) => session({ ...options, rolling: true });
      const { get } = await runRecipe(source, folder(BUILD), { session: rolling, loginRoutes, process });
      expect((await get('/login', NAVIGATING)).text).toBe('login');
      const { headers } = await get(CHUNK, await signIn(get));
      return [headers['cache-control'], 'set-cookie' in headers];
    }
    const lines = recipe(1).trim().split('\n');
    expect(await chunkHeaders(lines)).toEqual(['public, max-age=31536000, immutable', false]);
    expect(await chunkHeaders(lines.toReversed())).toEqual(['public, max-age=31536000, immutable', true]);
  });
});

describe('no compression step', () => {
  const LOGO = noise(500);
  const PUBLIC = { 'public/index.html': PAGE, 'public/js/app.js': SCRIPT, 'public/logo.png': LOGO };
  const recipe = (position) => codeIn('recipes', 'No compression step', 'js', position);

  async function expectCompressed(site) {
    for (const [url, text] of Object.entries({ '/': PAGE, '/js/app.js': SCRIPT })) {
      expect(await site.get(url)).toMatchObject({ status: 200, coding: 'br', text });
      expect(await site.get(url, {})).toMatchObject({ status: 200, coding: 'identity', text });
    }
    expect([(await site.get('/logo.png')).body, site.stderr]).toEqual([LOGO, '']);
  }

  test('serves from the start, and compressed once that has finished', async () => {
    const site = await startRecipe(recipe(0), projectWithExpress(PUBLIC));
    expect((await site.get('/js/app.js')).text).toBe(SCRIPT);
    await until(async () => (await site.get('/js/app.js')).coding === 'br');
    await expectCompressed(site);
  });

  test('for a read-only image, leaves the folder as it is', async () => {
    const root = projectWithExpress(PUBLIC);
    const before = snapshot(`${root}/public`);
    const site = await startRecipe(recipe(1), root);
    await expectCompressed(site);
    expect(await site.get('/js/app.js', { range: 'bytes=0-9' })).toMatchObject({ status: 200, text: SCRIPT });
    expect(snapshot(`${root}/public`)).toEqual(before);
  });
});

test.each([
  ['/', {}],
  ['/shop/', { BASE_PATH: '/shop/' }],
])('settings at container start, below %s', async (base, env) => {
  const root = projectWithExpress({ ...BUILD, ...withSiblings('dist/index.html', `<head></head>${PAGE}`) });
  const before = snapshot(`${root}/dist`);
  const site = await startRecipe(codeIn('recipes', 'Settings at container start'), root, {
    ...env,
    API_URL: "</script>$'",
  });
  const text = `<head><base href="${base}"><script>window.settings = {"apiUrl":"\\u003c/script>$'"}</script></head>${PAGE}`;
  for (const url of ['', 'index.html', 'users/1']) {
    const headers = { 'cache-control': 'public, max-age=0' };
    expect(await site.get(base + url, NAVIGATING)).toMatchObject({ status: 200, coding: 'br', text, headers });
  }
  expect(await site.get(base + CHUNK.slice(1))).toMatchObject({
    coding: 'br',
    text: SCRIPT,
    headers: { 'cache-control': expect.stringContaining('immutable') },
  });
  expect([snapshot(`${root}/dist`), site.stderr]).toEqual([before, '']);
});

test('several roots', async () => {
  const { get } = await follow('Several roots', folder({ ...DIST, 'overrides/app.js': 'mine' }));
  expect((await get('/app.js')).text).toBe('mine');
  expect(await get('/users/1', NAVIGATING)).toMatchObject({ coding: 'br', text: PAGE });
});

test('a progress bar', async () => {
  const { get } = await follow('A progress bar', folder({ ...DIST, ...siblings('dist/lone.js', SCRIPT) }));
  expect(await get('/app.js')).toMatchObject({ coding: 'br', headers: { 'x-decoded-length': `${SCRIPT.length}` } });
  expect((await get('/lone.js')).headers).not.toHaveProperty('x-decoded-length');
});

test('a page with a nonce or settings', async () => {
  const heading = 'A page with a nonce or settings';
  const root = folder({ ...DIST, 'dist/index.html': '<script nonce="__NONCE__">settings = __SETTINGS__</script>' });
  execSync(/`(mv .*?)`/.exec(sectionOf('recipes', heading))[1], { cwd: root });
  const { get } = await follow(heading, root, { process: { env: { API_URL: "</script>$'" } } });

  const nonces = new Set();
  for (const url of ['/', '/index.html', '/index.html.br', '/%69ndex.html', '/users/1']) {
    const { text, headers } = await get(url, NAVIGATING);
    const [, nonce] = /'nonce-(.*?)'/.exec(headers['content-security-policy']);
    expect(text).toBe(`<script nonce="${nonce}">settings = {"apiUrl":"\\u003c/script>$'"}</script>`);
    nonces.add(nonce);
  }
  expect(nonces.size).toBe(5);
  expect([(await get('/app.js')).coding, (await get('/index.html')).status]).toEqual(['br', 404]);
});

test('files ahead of Express', async () => {
  const app = express().get('/api', (req, res) => res.end('route'));
  const console = { error: jest.fn() };
  const { get } = await follow('Files ahead of Express', folder(DIST), { app, console });
  const script = await get('/app.js');
  expect([script.coding, script.headers['x-powered-by'], (await get('/api')).text]).toEqual(['br', undefined, 'route']);
  expect((await get('/app.js', { range: 'bytes=99999-' })).status).toBe(416);
  failCall('open', /index/, 'EIO');
  expect((await get('/', {})).status).toBe(500);
  expect(console.error.mock.calls).toMatchObject([[{ code: 'EIO' }]]);
});

test('cache lifetimes', async () => {
  const names = ['assets/app-BEwfV51V.js', 'favicon.ico', 'sw.js', 'index.html', 'manifest.json'];
  const root = folder(Object.assign({}, ...names.map((name) => withSiblings(`dist/${name}`, SCRIPT))));
  const { get } = await follow('Cache lifetimes', root);
  const lifetimes = names.map(
    async (name) => /max-age=(\d+)/.exec((await get(`/${name}`)).headers['cache-control'])[1],
  );
  expect(await Promise.all(lifetimes)).toEqual(['31536000', '3600', '0', '0', '0']);
});

test.each([
  [0, 'game.wasm.br'],
  [1, 'game.wasm.unityweb'],
])('Unity WebGL builds, recipe %i', async (position, name) => {
  const root = folder({ [`dist/Build/${name}`]: brotli(SCRIPT) });
  const { get } = await runRecipe(codeIn('recipes', 'Unity WebGL builds', 'js', position), root);
  const headers = { 'content-type': 'application/wasm' };
  expect(await get(`/Build/${name}`)).toMatchObject({ coding: 'br', text: SCRIPT, headers });
  expect(await get(`/Build/${name}`, {})).toMatchObject({ coding: 'identity', text: SCRIPT, headers });
});

const OWN_MOUNT = `app.use(
      '/.well-known',
      expressStaticGzip('dist/.well-known', {
        setHeaders(res, path, stat, { originalPath }) {
          if (originalPath.endsWith('apple-app-site-association')) res.setHeader('Content-Type', 'application/json');
        },
      }),
    );
    app.use(expressStaticGzip('dist', { enableBrotli: true }));`;

test.each([
  ['the recipe', codeIn('recipes', '/.well-known')],
  ['a mount of its own', OWN_MOUNT],
])('%s serves /.well-known, and no other dot file', async (_, source) => {
  const apple = '.well-known/apple-app-site-association';
  const root = folder({
    ...withSiblings(`dist/${apple}`, '{}'),
    'dist/.well-known/security.txt': 'a',
    'dist/.env': 'a',
  });
  const { get } = await runRecipe(source, root);
  for (const headers of [BROWSER, {}]) {
    expect(await get(`/${apple}`, headers)).toMatchObject({
      text: '{}',
      headers: { 'content-type': 'application/json' },
    });
  }
  expect((await get('/.well-known/security.txt')).headers['content-type']).toMatch(/^text\/plain/);
  for (const url of ['/.env', '/.well-known/../.env']) expect((await get(url)).status).toBe(404);
});

test('a root for each host name', async () => {
  const root = folder({ ...withSiblings('shop/index.html', 'shop'), ...withSiblings('docs/index.html', 'docs') });
  const { get } = await follow('A root for each host name', root);
  const from = (host) => get('/', { ...NAVIGATING, host });
  expect(await from('shop.example.com')).toMatchObject({ coding: 'br', text: 'shop' });
  expect(await from('DOCS.example.com:8080')).toMatchObject({ coding: 'br', text: 'docs' });
  for (const host of ['other.example.com', 'constructor', '..']) expect((await from(host)).status).toBe(404);
});

test.each([
  ['/a b.html', 'text/markdown, */*', 'a b.md', 'text/markdown'],
  ['/a b.html', 'text/html, */*', 'a b.html', 'text/html'],
  ['/a b.html', 'text/markdown;q=0, */*', 'a b.html', 'text/html'],
  ['/a b', 'text/markdown', 'a b.md', 'text/markdown'],
  ['/a b', 'text/html, */*', 'a b.html', 'text/html'],
  ['/', 'text/markdown', 'index.md', 'text/markdown'],
  ['/', 'text/html, */*', 'index.html', 'text/html'],
  ['/docs/', 'text/markdown', 'docs/index.md', 'text/markdown'],
  ['/blog/', 'text/markdown, */*', 'blog/index.html', 'text/html'],
  ['/cat.jpg', 'image/avif,image/webp,*/*;q=0.8', 'cat.avif', 'image/avif'],
  ['/cat.jpg', 'image/*', 'cat.jpg', 'image/jpeg'],
  ['/dog.jpg', 'image/avif,*/*', 'dog.jpg', 'image/jpeg'],
])('Markdown or AVIF: %s for %s is %s', async (url, accept, name, type) => {
  const names = [
    'a b.html',
    'a b.md',
    'cat.jpg',
    'cat.avif',
    'dog.jpg',
    'index.html',
    'index.md',
    'docs/index.md',
    'blog/index.html',
  ];
  const root = folder(Object.assign({}, ...names.map((each) => withSiblings(`dist/${each}`, each))));
  const { get } = await follow('Markdown or AVIF', root);
  expect(await get(encodeURI(url), { ...BROWSER, accept })).toMatchObject({
    coding: 'br',
    text: name,
    headers: { 'content-type': expect.stringContaining(type), vary: 'Accept, Accept-Encoding' },
  });
});

test('map tiles', async () => {
  const { get } = await follow('Map tiles', folder({ 'public/4/8/5.pbf': gzip('tile'), 'public/style.json': '{}' }));
  expect(await get('/4/8/5.pbf')).toMatchObject({
    coding: 'gzip',
    text: 'tile',
    headers: { 'content-type': 'application/x-protobuf' },
  });
  expect(await get('/style.json')).toMatchObject({ coding: 'identity', text: '{}' });
});

test('a build in watch mode', async () => {
  const root = folder(DIST);
  const { get } = await follow('A build in watch mode', root);
  write(root, BUILD);
  expect(await get(CHUNK)).toMatchObject({ coding: 'br', text: SCRIPT });
});

test("server rendering with Vite, whose build is imitated, answers a route that has a folder's name", async () => {
  const root = projectWithExpress({
    'dist/client/index.html': '<main><!--app-html--></main>',
    'dist/client/products/1.svg': '<svg/>',
    'dist/server/entry-server.js': 'exports.render = (url) => url;',
  });
  const { get } = await startRecipe(codeIn('recipes', 'Server rendering', 'js', 2), root);
  for (const url of ['/', '/products']) expect((await get(url, NAVIGATING)).text).toBe(`<main>${url}</main>`);
});

test('refusing links that lead out of the root', async () => {
  const root = folder({ ...DIST, 'dist-private/key': 'secret', ...siblings('dist-private/key', 'secret') });
  const links = { key: '../dist-private/key', 'lone.br': '../dist-private/key.br', folder: '../dist-private' };
  for (const [name, target] of Object.entries({ ...links, 'inside.js': 'app.js' })) {
    fs.symlinkSync(target, `${root}/dist/${name}`);
  }
  const { get } = await follow('Refusing links that lead out of the root', root, { path });
  for (const url of ['/key', '/lone', '/folder/key']) {
    for (const headers of [BROWSER, {}]) {
      expect(await get(url, headers)).toMatchObject({ status: 404, text: expect.not.stringContaining('secret') });
    }
  }
  for (const url of ['/app.js', '/inside.js']) expect((await get(url)).text).toBe(SCRIPT);
});

test("Cloud Run's limit, which is not imposed here", async () => {
  const content = Buffer.alloc(33 * 2 ** 20, 'large');
  const root = projectWithExpress({ ...DIST, 'dist/large.bin': content });
  fs.symlinkSync(path.join(PROJECT, 'node_modules/on-headers'), path.join(root, 'node_modules/on-headers'));
  const { get } = await startRecipe(codeIn('recipes', 'Large files on Cloud Run'), root);
  for (const headers of [{}, { range: 'bytes=0-' }]) {
    const { headers: got, raw } = await get('/large.bin', headers);
    expect([got['content-length'], got['transfer-encoding'], raw.equals(content)]).toEqual([
      undefined,
      'chunked',
      true,
    ]);
  }
  expect((await get('/large.bin', {}, 'HEAD')).headers['content-length']).toBe(`${content.length}`);
  expect((await get('/large.bin', { range: 'bytes=0-4' })).headers['content-length']).toBe('5');
});

test('metrics for Prometheus', async () => {
  const root = projectWithExpress({ ...DIST, 'dist/stale.js': SCRIPT, 'dist/stale.js.br': '' });
  fs.symlinkSync(path.join(PROJECT, 'node_modules/prom-client'), path.join(root, 'node_modules/prom-client'));
  const { get } = await startRecipe(codeIn('recipes', 'Metrics for Prometheus'), root);
  const { raw, headers } = await get('/app.js');
  await get('/app.js');
  await get('/app.js', { ...BROWSER, 'if-none-match': headers.etag });
  await get('/stale.js');

  // A second scrape shows that totals are not added twice.
  for (let scrape = 0; scrape < 2; scrape++) {
    const metrics = await get('/metrics', NAVIGATING);
    expect(metrics.headers['content-type']).toMatch(/^text\/plain.*version=0\.0\.4/);
    expect(metrics.text.split('\n')).toEqual(
      expect.arrayContaining([
        '# TYPE static_responses_total counter',
        'static_responses_total{encoding="br"} 2',
        'static_responses_total{encoding="gzip"} 0',
        `static_bytes_total{encoding="br"} ${2 * raw.length}`,
        'static_not_modified_total 1',
        'static_warnings_total{code="SERVE_PRECOMPRESSED_DAMAGED_SIBLING"} 1',
        'static_cache_events_total{event="hits"} 1',
        'static_cache_events_total{event="misses"} 2',
        `static_cache_bytes ${raw.length + SCRIPT.length}`,
        'static_cache_files 3',
      ]),
    );
  }
});
