// Which files a browser is told to keep as dictionaries, and for which URLs.
const fs = require('node:fs');
const { folder, noise, setTime, siblings, spyOn, text, withSiblings, write } = require('../../support/files');
const { BROWSER, serve } = require('../../support/http');

async function start(files, options, app) {
  const site = await serve(files, { enableDeltas: true, maxAge: '1y', ...options }, app);
  const matchAt = async (url, headers) => {
    const answer = await site.get(url, { ...BROWSER, ...headers });
    expect(answer.status).toBeLessThan(400);
    const header = answer.headers['use-as-dictionary'];
    return header && JSON.parse(header.replace('match=', ''));
  };
  return { ...site, matchAt, matchesOf: (...names) => Promise.all(names.map((name) => matchAt(`/${name}`))) };
}

test.each([
  ['index-BEwfV51V.js', 'index-*.js'],
  ['lazy.DHZrfCZh.js', 'lazy.*.js'],
  ['lazy.hijxga0d.js', 'lazy.*.js'],
  ['index.md.DfotExSG.lean.js', 'index.md.*.lean.js'],
  ['start.CQBl_M8c.js', 'start.*.js'],
  ['2.BDHvEE6N.js', '2.*.js'],
  ['BPnb-wqB.js', '*.js'],
  ['CpIovpue.js', '*.js'],
  ['0dM_lNr6.js', '*.js'],
  ['29ubug1aojq-5.js', '*.js'],
  ['29ub-g1aojq5x.js', '*.js'],
  ['turbopack-2lihmh2pdnr2x.js', 'turbopack-*.js'],
  ['app-qbsu-zg4.js', 'app-*.js'],
  ['step-2abc-wpsz24oq.js', 'step-2abc-*.js'],
  ['app.3f9c1b2d.es2015v2.js', 'app.*.es2015v2.js'],
  ['1234-0a1b2c3d.js', '1234-*.js'],
  ['958.661690c3344e7db7.js', '958.*.js'],
  ['0123456789abcdef.css', '*.css'],
  ['chunk-NXSWATBK.js', 'chunk-*.js'],
  ['System.Core.k3x9zq1m7w.wasm', 'System.Core.*.wasm'],
  ['logo-BEwfV51V.svg', 'logo-*.svg'],
  ...[
    ...[
      'settings.js',
      'jquery.validate.js',
      'release-notes-v2.html',
      'icon-1024x768.svg',
      'UserList.js',
      'index_v2.js',
    ],
    ...['dataTables.bootstrap4.js', 'System.Security.wasm', 'SECURITY.md', '_payload.json', 'vp-icons.css'],
    ...['__next.__PAGE__.txt', '3d-model-view.js', '2024-calendar.html'],
    // No delta is ever made for these.
    ...['photo-BEwfV51V.png', 'font-BEwfV51V.woff2', 'app-BEwfV51V.js.map', 'app-BEwfV51V.js.gz'],
  ].map((name) => [name, undefined]),
])('%s gets the pattern %s', async (name, pattern) => {
  expect(await (await start({ [name]: 'x' })).matchesOf(name)).toEqual([pattern]);
});

test('of 200 seeded hashes in each place, nearly all are recognised', async () => {
  const hashes = Array.from({ length: 200 }, (_, n) => noise(6, n).toString('base64url'));
  const names = hashes.flatMap((hash, n) => [`${n}x-${hash}.js`, `${n}x.${hash}.js`, `${hash}.x${n}`]);
  const { matchAt } = await start(Object.fromEntries(names.map((name) => [name, 'x'])));
  let missed = 0;
  for (const name of names) if (!(await matchAt(`/${name}`))) missed++;
  expect(missed).toBeLessThanOrEqual(names.length / 100);
});

test('a type that was compressed on request is offered too', async () => {
  const { matchAt } = await start(withSiblings('manual-BEwfV51V.pdf', text('a')));
  expect(await matchAt('/manual-BEwfV51V.pdf')).toBe('manual-*.pdf');
});

describe.each([{}, { live: true }])('of the files that share a pattern, with %j', (options) => {
  const SIZES = { 'Aaa_0001.js': 10, 'Aaa_0002.js': 900, 'Aaa_0003.js': 500, 'app-Aaa_0004.js': 5 };
  const NAMES = Object.keys(SIZES);

  test.each([
    ['originals', withSiblings],
    ['lone siblings', siblings],
  ])('only the largest is offered, among %s', async (_, store) => {
    const files = Object.assign({}, ...NAMES.map((name) => store(name, text(name, SIZES[name]))));
    const { matchesOf } = await start(files, options);
    expect(await matchesOf(...NAMES)).toEqual([undefined, '*.js', undefined, 'app-*.js']);
    const stat = spyOn(fs.promises, 'stat');
    await matchesOf(...NAMES);
    expect(stat).not.toHaveBeenCalled();
  });

  test("a file's next version takes its place, though the old one stays and is a little larger", async () => {
    const root = folder({ 'app-Old_0001.js': text('a', 101), 'app-New_0001.js': text('a'), 'app-New_0002.js': 'x' });
    setTime(root, 'app-Old_0001.js', '2020-01-01');
    const { matchesOf } = await start(root, options);
    expect(await matchesOf('app-Old_0001.js', 'app-New_0001.js', 'app-New_0002.js')).toEqual([
      undefined,
      'app-*.js',
      undefined,
    ]);
  });

  test('a larger file takes over after refresh()', async () => {
    const { root, middleware, matchesOf } = await start({ 'Aaa_0001.js': 'x', 'Aaa_0002.js': 'xx' }, options);
    expect(await matchesOf('Aaa_0002.js')).toEqual(['*.js']);
    write(root, { 'Aaa_0003.js': 'xxx' });
    await middleware.refresh();
    expect(await matchesOf('Aaa_0002.js', 'Aaa_0003.js')).toEqual([undefined, '*.js']);
  });
});

test('a file that came after the index is offered, unless it has rivals', async () => {
  const { root, matchesOf } = await start({ 'app-Aaa_0001.js': 'x', 'Aaa_0001.js': 'x', 'Aaa_0002.js': 'x' });
  const later = ['app-Aaa_0003.js', 'new/app-Aaa_0003.js', 'Aaa_0003.js', 'Aaa_0003.png'];
  write(root, Object.fromEntries(later.map((name) => [name, 'x'])));
  expect(await matchesOf(...later)).toEqual(['app-*.js', 'app-*.js', undefined, undefined]);
});

test.each([
  ['/%5Bid%5D-3f9c1b2d.js', '%5Bid%5D-*.js'],
  ['/%5bid%5d-3f9c1b2d.js', '%5bid%5d-*.js'],
  ['/[id]-3f9c1b2d.js?v=1', '[id]-*.js'],
  ['/[id]-3f9c1b2d%2Ejs', '[id]-*%2Ejs'],
  ['/a:{b}+"-3f9c1b2d.js', String.raw`a{\:}\{b\}\+"-*.js`],
])('%s gets a pattern in its own spelling', async (url, pattern) => {
  const { matchAt } = await start({ '[id]-3f9c1b2d.js': 'x', 'a:{b}+"-3f9c1b2d.js': 'x' });
  expect(await matchAt(url)).toBe(pattern);
});

test('a part of a file is not offered', async () => {
  const { matchAt } = await start({ 'app-3f9c1b2d.js': text('a') });
  expect(await matchAt('/app-3f9c1b2d.js', { range: 'bytes=0-9' })).toBeUndefined();
  expect(await matchAt('/app-3f9c1b2d.js', { range: 'bytes=0-9', 'if-range': '"old"' })).toBe('app-*.js');
});

test('a file from a route is offered only under a URL that ends in its name', async () => {
  const send = (req, res) => site.middleware.sendFile(req, res, 'app-3f9c1b2d.js');
  const site = await start({ 'app-3f9c1b2d.js': 'x' }, {}, { after: (app) => app.get('/route/:name', send) });
  expect(await site.matchesOf('route/app-3f9c1b2d.js', 'route/latest.js')).toEqual(['app-*.js', undefined]);
});
