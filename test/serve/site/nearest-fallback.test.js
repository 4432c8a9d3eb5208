const fs = require('node:fs');
const expressStaticGzip = require('../../..');
const { folder, siblings, spyOn, text, withSiblings, write } = require('../../support/files');
const { BROWSER, serve } = require('../../support/http');

const HTML = { ...BROWSER, accept: 'text/html' };
const PAGES = ['index.html', 'app.html', 'admin/index.html', 'admin/a/b/index.html', '.hidden/index.html'];
const site = (store = withSiblings) => Object.assign({}, ...PAGES.map((name) => store(name, text(name))));
const fallback = { nearest: true };

describe.each([
  ['an index', withSiblings, {}],
  ['live', withSiblings, { live: true }],
  ['lone siblings', siblings, { cache: false }],
])('with %s', (_, store, mode) => {
  test.each([
    ['/users/1', {}, 'index.html'],
    ['/admin/users', {}, 'admin/index.html'],
    ['/admin/a/users', {}, 'admin/index.html'],
    ['/admin/a/', {}, 'admin/index.html'],
    ['/admin/a/b/c/d', {}, 'admin/a/b/index.html'],
    ['//admin/a/../users', {}, 'admin/index.html'],
    ['/administrator/users', {}, 'index.html'],
    ['/app.html/users', {}, 'index.html'],
    ['/admin/users', { fallback: true }, 'index.html'],
    ['/admin/users', { fallback: { nearest: true, file: ['app.html', 'index.html'] } }, 'app.html'],
    ['/admin/users', { excludedPaths: /^\/admin\// }, 'index.html'],
    ['/.hidden/users', { dotfiles: 'allow' }, '.hidden/index.html'],
  ])('%s with %j gets %s', async (url, options, page) => {
    const { get } = await serve(site(store), { fallback, ...mode, ...options }, { mount: '/site' });
    expect(await get(`/site${url}`, HTML)).toMatchObject({ status: 200, coding: 'br', text: text(page) });
  });
});

test('a hidden folder gives no page', async () => {
  const { get } = await serve(site(), { fallback });
  expect((await get('/.hidden/users', HTML)).text).toBe('passed on /.hidden/users');
});

test('a page that is added or removed shows at once', async () => {
  const { get, root } = await serve(site(), { fallback });
  expect((await get('/shop/cart', HTML)).text).toBe(text('index.html'));
  write(root, { 'shop/index.html': 'shop' });
  expect((await get('/shop/cart', HTML)).text).toBe('shop');
  fs.rmSync(`${root}/shop`, { recursive: true });
  expect((await get('/shop/cart', HTML)).text).toBe(text('index.html'));
});

test.each([{}, { live: true }])('with %j, a URL of 1,500 segments costs as much as one of 2', async (mode) => {
  const { get } = await serve(site(), { fallback, ...mode });
  await get('/admin/');
  const stat = spyOn(fs, 'stat');
  const callsFor = async (segments) => {
    stat.mockClear();
    expect((await get(`/admin${'/x'.repeat(segments)}`, HTML)).text).toBe(text('admin/index.html'));
    return stat.mock.calls.length;
  };
  expect(await callsFor(1500)).toBe(await callsFor(2));
});

test('nearest must be a boolean', () => {
  expect(() => expressStaticGzip(folder(), { fallback: { nearest: 'yes' } })).toThrow('fallback.nearest');
});
