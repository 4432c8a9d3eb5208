const serveIndex = require('serve-index');
const { folder, withSiblings } = require('../../support/files');
const { BROWSER, serve } = require('../../support/http');

const HTML = { ...BROWSER, accept: 'text/html' };
const filesNamed = (...names) => Object.fromEntries(names.map((name) => [name, name]));
const SITE = filesNamed('index.html', 'shell.html', 'products/1.svg', 'docs/index.html', 'admin/shell.html');
const APP = { status: 200, text: 'index.html' };
const redirectTo = (location) => ({ status: 301, headers: { location } });

test.each([
  ['/products?a=1', { fallback: true }, APP],
  ['/products', { preset: 'vite' }, APP],
  ['/products', { preset: 'angular' }, APP],
  ['/products', { fallback: { file: 'shell.html', status: 404 } }, { status: 404, text: 'shell.html' }],
  ['/products', { fallback: { exclude: /^\/products/ } }, { text: 'passed on /app/products' }],
  ['/products', { fallback: { exclude: /^\/products(\/|$)/ } }, { text: 'passed on /app/products' }],
  ['/products?a=1', { fallback: { exclude: /^\/products\// } }, redirectTo('/app/products/?a=1')],
  ['/products', { fallback: { exclude: /^\/products\// }, redirect: false }, APP],
  ['/products', { fallback: { exclude: /^\/products\// }, excludedPaths: /^\/products/ }, APP],
  ['/products', { fallback: { file: 'none.html', exclude: /^\/products\// } }, { text: 'passed on /app/products' }],
  ['/none', { fallback: { exclude: /^\/none\// } }, APP],
  ['/products', {}, redirectTo('/app/products/')],
  ['/docs?a=1', { fallback: true }, redirectTo('/app/docs/?a=1')],
  ['/docs', { fallback: true, index: false }, APP],
  ['/docs', { fallback: true, redirect: false }, APP],
  ['/admin', { fallback: { file: 'shell.html', nearest: true } }, redirectTo('/app/admin/')],
  ['/admin', { fallback: { file: ['index.html', 'shell.html'], nearest: true } }, APP],
  ['/admin', { fallback: 'shell.html' }, { status: 200, text: 'shell.html' }],
  ['/admin', { fallback: 'admin/shell.html' }, { status: 200, text: 'admin/shell.html' }],
  ['', { fallback: 'shell.html', index: false }, redirectTo('/app/')],
])('a browser that navigates to the folder %j with %j', async (url, options, expected) => {
  const { get } = await serve(SITE, options, { mount: '/app' });
  expect(await get(`/app${url}`, HTML)).toMatchObject(expected);
});

test('a browser reaches the listing of a folder whose files are excluded from the fallback', async () => {
  const root = folder(SITE);
  const after = (app) => app.use('/products', serveIndex(`${root}/products`));
  const { get } = await serve(root, { fallback: { exclude: /^\/products\// } }, { after });
  expect(await get('/products', HTML)).toMatchObject({
    status: 301,
    headers: { location: '/products/', vary: 'Accept' },
  });
  expect(await get('/products/', HTML)).toMatchObject({ status: 200, text: expect.stringContaining('1.svg') });
});

test.each([true, { exclude: /^\/products\// }])(
  'with fallback %j, an API call reaches its route, though a folder has its name',
  async (fallback) => {
    const after = (app) => app.get('/products', (req, res) => res.json([]));
    const { get } = await serve(SITE, { fallback }, { after });
    expect((await get('/products', { accept: '*/*' })).text).toBe('[]');
  },
);

test("a page beside its folder, and a folder's lone index, are still found", async () => {
  const files = { ...SITE, ...filesNamed('products.html'), 'lone/index.html.gz': withSiblings('a', 'lone')['a.gz'] };
  const { get } = await serve(files, { fallback: true, extensions: ['html'] });
  expect([(await get('/products', HTML)).text, (await get('/lone', HTML)).status]).toEqual(['products.html', 301]);
});

test.each([
  ['/.secret', {}],
  ['/secret', { excludedPaths: /^\/secret/ }],
  ['/secret', { excludedPaths: /^\/secret\/.*\.html$/ }],
])('%s with %j answers the same whether or not it exists', async (url, hiding) => {
  const answers = async (files) => {
    const fallback = { file: 'shell.html', nearest: true };
    const { get } = await serve({ ...SITE, ...files }, { fallback, fallthrough: false, ...hiding });
    const all = await Promise.all([HTML, BROWSER].flatMap((headers) => [get(url, headers), get(`${url}/`, headers)]));
    return all.map(({ status, headers, text }) => [status, Object.keys(headers), text]);
  };
  expect(await answers(filesNamed(`${url}/index.html`, `${url}/shell.html`))).toEqual(await answers({}));
});
