// Names as the real tools write them. test/field/sites.test.js runs the tools themselves.
const expressStaticGzip = require('../../..');
const { folder, noise, text, withSiblings } = require('../../support/files');
const { accepting, BROWSER, serve } = require('../../support/http');

const HTML = { ...BROWSER, accept: 'text/html' };
const IMMUTABLE = 'public, max-age=31536000, immutable';
const filesNamed = (names) => Object.assign({}, ...names.map((name) => withSiblings(name, text(name), ['br', 'zst'])));
const words = (list) => list.trim().split(/\s+/);

/** What Module Federation and other plugins write among a tool's hashed files. */
const fixedNamesIn = (parent) =>
  words(`remoteEntry.js remote_entry.js app2RemoteEntry.mjs remoteEntry.js.map mf-manifest.json mf-stats.json manifest.json
    federated-stats.json sw.js editor.worker.js pdf.worker.min.js`).map((name) => `${parent}/${name}`);

const HAND_NAMED_ASSETS = words(`
  jquery-validate.js logo.svg Inter-SemiBold.woff2 Inter-Variable.woff2 icon-1024x768.png report-20240101.pdf
  jquery-i18n-min.js photo-IMG_2024.jpg manual-ISO27001.pdf shot-iPhone15.png terms-en-US-v2.pdf theme-DarkMode.css
  report-dec12024.pdf chart.settings.js logo-Schwartz.svg vendor-jQueryUI.js Inter-ExtraBld.woff2
 page-BEwfV51V.html`)
  .map((name) => `assets/${name}`)
  .concat(fixedNamesIn('assets'));

/** Libraries that people copy into `public/`, and uploads that are named after an ID. */
const HAND_NAMED_ELSEWHERE = words(`
  js/jquery.lazyLoad.js js/jquery.jsonView.js js/dataTables.rowGroup.js lang/summernote-sr-RS-Latin.js ace/mode-c9search.js
  ace/theme-kr_theme.js mathjax/TeX-MML-AM_CHTML.js fonts/Inter-SemiBold.woff2 js/chunk-uploader.js tree-sitter-markdown.wasm
  avatars/user-3f9c1b2d.png downloads/app-macOSx64.zip static/report-FY2024Q1.png static/video-4K-HDR10.mp4
  static/avatars/user-a1b2c3d4.png docs/media/scan-DSCN2345.jpg assets/styles-DARKMODE.css fonts/Font-XTRABOLD.woff
  fonts/HelveticaNeueLTStd-BlkCnObl.otf`);

/** By preset: its hashed files, files that must be revalidated, and the page and status for an unknown URL. */
const SITES = {
  vite: [
    `assets/index-hXoW4f-H.js assets/clock.worker-9ns4GDzj.js assets/img/a-CsBIc-5O.woff2 assets/old-4f9c1b2d.css
     index-hXoW4f-H.js static/js/index.Biq-Yl60.js static/js/DateSelect.CU00ZjsZ.chunk.js static/team-hXoW4f-H.png
     admin/assets/logo-9ns4GDzj.svg lib/sqlite-CsBIc-5O.wasm p/app.9ns4GDzj.entry.js js/a-hXoW4f-H.js.map`,
    [...HAND_NAMED_ASSETS, ...HAND_NAMED_ELSEWHERE],
    ['index.html', 200],
  ],
  webpack: [
    `static/js/227.b7125154.chunk.js main-bfacc845.js 2f5c174e442ca7cc9276.png media/a.f993c360d8883a00a3e0.woff2
     assets/js/17896441.7bec9d60.js assets/js/abcdefab.7bec9d60.js assets/js/17896441.7bec9d60.js.LICENSE.txt`,
    [
      'exports/17896441.20240101.csv',
      'uploads/550e8400-e29b-41d4-a716-44665544a000.png',
      'deadbeef.js',
      'post.3f9c1b2d.html',
      'old.3f9c1b2d.html.gz',
      ...HAND_NAMED_ASSETS,
    ],
    ['index.html', 200],
  ],
  angular: [
    `main-IXFOKU2T.js chunk-QCJHBRHT.js worker-SOVVYVXH.js media/a-OXGVVFZY.png main.3f9c1b2d4e5f6a7b.js
     chunk-61MCkGRi2.js fr/main-7QK2MZ4A.js fr/chunk-Bwmof_W-2.js en-GB/styles-SOVAYEXO.css fr/media/a-OXGVVFZY.png
     fr/main.3f9c1b2d4e5f6a7b.js assets/a-IXFOKU2T.js assets/monaco/editor-KLE6jdfb.js`,
    [
      'ngsw-worker.js',
      'media/logo-inverted.svg',
      'media/logo-DARKMODE.svg',
      'third-LICENSES.txt',
      'assets/photo-DSC22345.jpg',
      'fr/ngsw-worker.js',
      ...HAND_NAMED_ASSETS,
      ...HAND_NAMED_ELSEWHERE,
    ],
    ['index.html', 200],
  ],
  'react-router': [
    'assets/root-CUmbTRQ_.js assets/manifest-65568d9a.js app/assets/root-CUmbTRQ_.js',
    [...HAND_NAMED_ASSETS, ...HAND_NAMED_ELSEWHERE],
    ['__spa-fallback.html', 200],
  ],
  astro: [
    '_astro/index.DHZrfCZh.js _astro/hero.DHZrfCZh_ZabcDe.webp _astro/ec.8zarh.js _astro/fonts/4f9c1b2d3e5a6b7c.woff2',
    ['assets/a-BEwfV51V.js', ...fixedNamesIn('_astro')],
    ['404.html', 404],
  ],
  sveltekit: [
    '_app/immutable/chunks/CpIovpue.js _app/immutable/nodes/0.CpIovpue.js _app/immutable/workers/clock-CpIovpue.js',
    ['_app/version.json', '_app/env.js', ...fixedNamesIn('_app/immutable')],
    ['404.html', 404],
  ],
  next: [
    `_next/static/chunks/0cz1d0mv5g_q7.js _next/static/chunks/pages/_app-fe957e929b383b77.js
     _next/static/media/e4af272ccee01ff0-s.p.woff2 _next/static/media/logo.abcdef12.png`,
    [
      ...['_next/static/id/_buildManifest.js', '_next/static/id/_ssgManifest.js', '_next/static/service-worker/sw.js'],
      ...['_next/static/chunks/ort-wasm-simd-threaded.wasm', ...fixedNamesIn('_next/static/chunks')],
    ],
    ['404.html', 404],
  ],
  nuxt: [
    '_nuxt/CpIovpue.js _nuxt/state-editor-lokuhvoz.js _nuxt/assets.css-hmxl533k.css',
    ['_nuxt/builds/latest.json', '_nuxt/builds/meta/id.json', ...fixedNamesIn('_nuxt')],
    ['404.html', 404],
  ],
  vitepress: [
    `assets/about.md.DMST9NfQ.lean.js assets/chunks/theme.DztLnxdj.js assets/clock.worker-BB3vhHJ2.js
     static/about.md.DMST9NfQ.lean.js static/chunks/theme.DztLnxdj.js`,
    ['hashmap.json', ...HAND_NAMED_ASSETS, ...HAND_NAMED_ELSEWHERE],
    ['404.html', 404],
  ],
  static: [
    `assets/js/17896441.7bec9d60.js assets/js/runtime~main.c4f5d8e4.js assets/javascripts/bundle.467223ff.min.js
     assets/images/card-${noise(16).toString('hex')}.png css/main.min.${noise(32).toString('hex')}.css
     js/main.${noise(48).toString('hex')}.js js/main.${noise(64).toString('hex')}.js images/photo_hu_5f3a1c2b9d8e7f60.jpg`,
    [
      ...words(`post-3f9c1b2d.html post-3f9c1b2d.htm POST-3f9c1b2d.XHTML 3f9c1b2d/index.html minutes-20240101a.pdf
        minutes-01012024b.pdf notes-12dec2024.txt notes-202412dec.txt IMG_20240101123045123456.jpg js/app.20240101.js
        uploads/550e8400-e29b-41d4-a716-44665544a000.png search/search_index.json assets/index-hXoW4f-H.js`),
      ...HAND_NAMED_ASSETS,
    ],
    ['404.html', 404],
  ],
};
const PAGES = ['index.html', '404.html', '__spa-fallback.html', 'about.html', 'sw.js'];

describe.each(Object.entries(SITES))('preset %s', (preset, [hashedList, others, [page, status]]) => {
  const hashed = words(hashedList);
  const start = (names, options) =>
    serve(
      filesNamed(names),
      { preset, enableBrotli: undefined, ...options },
      { after: (app) => app.get('/api/users', (req, res) => res.json([])) },
    );

  test('compresses, and gives only hashed files a lifetime', async () => {
    const names = [...hashed, ...others, ...PAGES];
    const { get, warnings } = await start(names);
    const answers = {};
    for (const name of names) {
      const { coding, headers } = await get(`/${name}`);
      answers[name] = [coding, headers['cache-control'], headers['use-as-dictionary']];
    }
    const expected = (name) => [name, ['br', hashed.includes(name) ? IMMUTABLE : 'public, max-age=0', undefined]];
    expect(answers).toEqual(Object.fromEntries(names.map(expected)));
    expect([(await get('/sw.js', accepting('zstd'))).coding, warnings]).toEqual(['zstd', []]);
  });

  test('has a page for an unknown URL, and lets API calls through', async () => {
    const { get } = await start(PAGES);
    expect(await get('/users/1', HTML)).toMatchObject({ status, coding: 'br', text: text(page) });
    expect((await get('/about', HTML)).text).toBe(text(page === 'index.html' ? page : 'about.html'));
    expect((await get('/api/users', { accept: '*/*' })).text).toBe('[]');
    expect((await get('/gone.js')).text).toBe('passed on /gone.js');
  });

  test("serves the previous release's hashed files, and not its pages", async () => {
    const { get } = await start([], { previous: folder(filesNamed([...hashed, ...PAGES, 'terms-document.pdf'])) });
    for (const name of hashed) expect(await get(`/${name}`)).toMatchObject({ coding: 'br', text: text(name) });
    for (const url of ['/about.html', '/sw.js', '/terms-document.pdf']) expect((await get(url)).status).toBe(404);
  });

  test('a withdrawn script outside its own folders stays withdrawn', async () => {
    const names = HAND_NAMED_ELSEWHERE.filter((name) => name.endsWith('.js'));
    const { get } = await start([], { previous: folder(filesNamed(names)) });
    for (const name of names) expect([name, (await get(`/${name}`)).status]).toEqual([name, 404]);
  });

  test('redirects the bare mount to its slash, with the query, unless redirect is false', async () => {
    const get = async (options) =>
      (await serve(filesNamed(PAGES), { preset, ...options }, { mount: '/app' })).get('/app?a=1', HTML);
    expect(await get()).toMatchObject({ status: 301, headers: { location: '/app/?a=1' } });
    expect(await get({ redirect: false })).toMatchObject({ status: 200, coding: 'br' });
  });

  test('serves /.well-known/ and no other dot file', async () => {
    const hidden = ['.env', '.git/config', '.well-known/.key', 'a/.well-known/b', '.well-known-2/a'];
    const { get } = await start([...hidden, ...PAGES, '.well-known/assetlinks.json']);
    expect(await get('/.well-known/assetlinks.json')).toMatchObject({ status: 200, coding: 'br' });
    // The last is for a route of the app's, to which browsers navigate.
    for (const name of [...hidden, '.well-known/../.env', '.well-known/%2ekey', '.well-known/change-password']) {
      expect((await get(`/${name}`, HTML)).text).toBe(`passed on /${name}`);
    }
  });

  test('the long lifetime is private for a request with Authorization', async () => {
    const { get } = await start([hashed[0]]);
    const { etag } = (await get(`/${hashed[0]}`)).headers;
    for (const [status, condition] of [[200], [304, { 'if-none-match': etag }], [206, { range: 'bytes=0-1' }]]) {
      expect(await get(`/${hashed[0]}`, { ...BROWSER, ...condition, authorization: 'Basic YTpi' })).toMatchObject({
        status,
        headers: { 'cache-control': 'private, max-age=31536000, immutable' },
      });
    }
    expect((await get(`/${hashed[0]}`)).headers['cache-control']).toBe(IMMUTABLE);
  });
});

test.each([
  [{}, 200, 404],
  [{ dotfiles: 'ignore' }, 404, 404],
  [{ serveStatic: { dotfiles: 'deny' }, fallthrough: false }, 403, 403],
  [{ dotfiles: 'allow' }, 200, 200],
  [{ preset: undefined }, 404, 404],
  [{ preset: undefined, dotfiles: 'well-known', live: true, cache: false }, 200, 404],
])("with %j, Apple's file is a %i and .env a %i", async (options, status, hidden) => {
  const name = '.well-known/apple-app-site-association';
  const { get } = await serve({ [name]: '{}', '.env': 'key' }, { preset: 'vite', ...options });
  const answer = await get(`/${name}`);
  expect([answer.status, (await get('/.env')).status]).toEqual([status, hidden]);
  expect(answer.headers['content-type']).toBe(status === 200 ? 'application/json' : undefined);
});

test.each([
  ['angular', '/users/1', 200, 'index.csr.html', ['index.html', 'index.csr.html', 'users/index.html']],
  ['angular', '/fr/orders/7', 200, 'fr/index.html', ['en/index.html', 'fr/index.html']],
  ['angular', '/fr/orders/7', 200, 'fr/index.csr.html', ['fr/index.html', 'fr/index.csr.html']],
  ['astro', '/fr/nope', 404, 'fr/404.html', ['404.html', 'fr/404.html']],
  ['astro', '/fr/nope', 404, 'fr/404/index.html', ['404.html', 'fr/404/index.html']],
  ['vite', '/admin/users', 200, 'index.html', ['index.html', 'admin/index.html']],
  ['react-router', '/about/x', 200, 'index.html', ['index.html', 'about/index.html']],
])('with %s, %s is a %i with %s', async (preset, url, status, page, names) => {
  const { get, warnings } = await serve(filesNamed(names), { preset });
  expect([await get(url, HTML), warnings]).toMatchObject([{ status, coding: 'br', text: text(page) }, []]);
});

test.each([
  ['/about?a=1', {}, { status: 301, headers: { location: '/app/about/?a=1' } }],
  ['/about/', {}, { status: 200, text: text('about/index.html') }],
  ['/about', { redirect: false }, { status: 200, text: text('about/index.html') }],
  ['/about', { cleanUrls: true }, { status: 200, text: text('about/index.html') }],
  ['/blog', {}, { status: 200, text: text('blog.html') }],
  ['/docs', {}, { status: 404, text: text('404.html') }],
])("SvelteKit's relative URLs work at %s with %j", async (url, options, expected) => {
  const files = filesNamed(['404.html', 'about/index.html', 'blog.html', 'blog/one.html', 'docs/one.html']);
  const { get } = await serve(files, { preset: 'sveltekit', ...options }, { mount: '/app' });
  expect(await get(`/app${url}`, HTML)).toMatchObject(expected);
});

test.each([
  ['/about', { status: 200, text: text('about.html') }],
  ['/about/', { status: 404, text: text('404.html') }],
  ['/docs?a=1', { status: 301, headers: { location: '/docs/?a=1' } }],
  ['/docs/', { status: 200, text: text('docs/index.html') }],
  ['/blog', { status: 200, text: text('blog.html') }],
  ['/v1.2', { status: 200, text: text('v1.2.html') }],
  ['/images', { status: 404, text: text('404.html') }],
  ['/fr/docs/nope', { status: 404, text: text('fr/404.html') }],
])('static finds the page for %s as GitHub Pages does', async (url, expected) => {
  const names = words(`index.html 404.html about.html docs/index.html blog.html blog/index.html v1.2.html images/a.svg
    fr/404.html`);
  const { get } = await serve(filesNamed(names), { preset: 'static' });
  expect(await get(url, HTML)).toMatchObject(expected);
});

test.each([
  ['static', 'assets/js/main.12345678.js'],
  ['vite', 'assets/chunk-abcdefgh.js'],
  ['webpack', 'static/js/7.12345678.chunk.js'],
  ['angular', 'fr/chunk-DyvEtbhw2.js'],
  ['next', '_next/static/id/_buildManifest.js'],
  ['nuxt', '_nuxt/builds/meta/id.json'],
])('with %s, an open tab also finds %s, which is not immutable', async (preset, name) => {
  const { get } = await serve({}, { preset, previous: folder(filesNamed([name])) });
  expect(await get(`/${name}`)).toMatchObject({ status: 200, headers: { 'cache-control': 'public, max-age=0' } });
});

test('about 19 in 20 random hashes are immutable', async () => {
  const names = Array.from({ length: 600 }, (_, n) => `assets/a-${noise(6, n).toString('base64url')}.js`);
  const { get } = await serve(Object.fromEntries(names.map((name) => [name, ''])), { preset: 'vite' });
  let count = 0;
  for (const name of names) if ((await get(`/${name}`)).headers['cache-control'] === IMMUTABLE) count++;
  expect(count / names.length).toBeGreaterThan(0.93);
});

test('react-router falls back to index.html where there is no other page', async () => {
  const { get } = await serve(filesNamed(['index.html']), { preset: 'react-router' });
  expect((await get('/users/1', HTML)).text).toBe(text('index.html'));
});

test.each([
  ['astro', undefined, []],
  ['astro', { exclude: /^\/api\// }, []],
  ['astro', { file: 'mine.html' }, ['MISSING_FALLBACK']],
  ['vite', undefined, ['MISSING_FALLBACK']],
])(
  'with %s and fallback %j, a page that was not built is passed on, with warnings %j',
  async (preset, fallback, all) => {
    const { get, codes } = await serve({}, { preset, fallback });
    expect([(await get('/none', HTML)).text, codes()]).toEqual(['passed on /none', all]);
  },
);

test.each([
  [{ enableBrotli: false }, '/sw.js', { coding: 'zstd' }],
  [{ enableBrotli: false, enableZstd: false }, '/sw.js', { coding: 'identity' }],
  [{ cleanUrls: false }, '/about', { status: 404 }],
  [{ immutablePaths: /sw/ }, '/sw.js', { headers: { 'cache-control': IMMUTABLE } }],
  [{ immutablePaths: /sw/ }, '/_astro/a.js', { headers: { 'cache-control': 'public, max-age=0' } }],
  [{ cacheControl: false }, '/_astro/a.js', { headers: expect.not.objectContaining({ 'cache-control': IMMUTABLE }) }],
  [{ fallback: false }, '/none', { text: 'passed on /none' }],
  [{ fallback: true }, '/none', { status: 200, text: text('index.html') }],
  [{ fallback: 'about.html' }, '/none', { status: 200, text: text('about.html') }],
  [{ fallback: { file: 'about.html' } }, '/none', { status: 404, text: text('about.html') }],
  [{ fallback: { exclude: /^\/api/ } }, '/none', { status: 404, text: text('404.html') }],
  [{ fallback: { exclude: /^\/api/ } }, '/api', { text: 'passed on /api' }],
])("the user's %j wins at %s", async (options, url, expected) => {
  const { get } = await serve(filesNamed([...PAGES, '_astro/a.js']), { preset: 'astro', ...options });
  expect(await get(url, HTML)).toMatchObject(expected);
});

test("previous takes the preset's paths and the user's immutablePaths, unless it has its own", async () => {
  const folders = folder(filesNamed(['_astro/a.js', 'static/a.js', 'own/a.js']));
  const statuses = async (previous) => {
    const { get } = await serve({}, { preset: 'astro', immutablePaths: /^\/static\//, previous });
    return Promise.all(['_astro', 'static', 'own'].map(async (name) => (await get(`/${name}/a.js`)).status));
  };
  expect(await statuses(folders)).toEqual([200, 200, 404]);
  expect(await statuses({ folders, paths: /^\/own\// })).toEqual([404, 404, 200]);
});

test.each(['Vite', 'toString', true])('preset %j is a TypeError that lists the names', (preset) => {
  const create = () => expressStaticGzip(folder(), { preset });
  expect(create).toThrow(TypeError);
  expect(create).toThrow(Object.keys(SITES).join(', '));
});
