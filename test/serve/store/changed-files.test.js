const fs = require('node:fs');
const path = require('node:path');
const { brotli, folder, gzip, siblings, spyOn, swapLink, text, withSiblings, write } = require('../../support/files');
const { accepting, BROWSER, serve } = require('../../support/http');

const remove = (root, name) => fs.rmSync(path.join(root, name));

describe.each([[{}], [{ cache: false }], [{ cache: { maxBytes: 1 } }]])('after many requests with %j', (options) => {
  test.each([
    ['all is rewritten', (root) => write(root, withSiblings('a.js', text('b'))), 'br', text('b')],
    ['the original is rewritten', (root) => write(root, { 'a.js': text('b') }), 'identity', text('b')],
    ['the sibling is rewritten', (root) => write(root, { 'a.js.br': brotli('other') }), 'gzip', text('a')],
    ['the sibling is deleted', (root) => remove(root, 'a.js.br'), 'gzip', text('a')],
    ['the original is deleted', (root) => remove(root, 'a.js'), 'br', text('a')],
    ['all is deleted', (root) => fs.rmSync(root, { recursive: true }), 'identity', 'passed on /a.js'],
  ])('the next one notices that %s', async (_, change, coding, body) => {
    const { get, root } = await serve(withSiblings('a.js', text('a')), options);
    for (const codings of ['br', 'gzip', 'identity', 'br', 'gzip', 'identity']) {
      expect(await get('/a.js', accepting(codings))).toMatchObject({ coding: codings, text: text('a') });
    }
    change(root);
    for (let count = 0; count < 2; count++) expect(await get('/a.js')).toMatchObject({ coding, text: body });
  });

  test('a better variant wins as soon as there is one', async () => {
    const files = { ...withSiblings('a.js', text('a')), 'a.js.br': '', 'page.html': text('p'), 'b.js': text('b') };
    const { get, root, middleware } = await serve(files, { ...options, extensions: ['html'] });
    const answers = async () => {
      const [a, page, b] = [await get('/a.js'), await get('/page'), await get('/b.js')];
      return [a.coding, page.text, b.coding];
    };
    for (let count = 0; count < 2; count++) expect(await answers()).toEqual(['gzip', text('p'), 'identity']);
    write(root, { ...siblings('a.js', text('a'), ['br']), page: 'itself', 'b.js.gz': gzip(text('b')) });
    expect(await answers()).toEqual(['br', 'itself', 'identity']);
    await middleware.refresh();
    expect(await answers()).toEqual(['br', 'itself', 'gzip']);
    expect(await get('/a.js', { ...BROWSER, range: 'bytes=0-1' })).toMatchObject({ coding: 'identity', text: '//' });
  });

  test('a swapped release shows at once, also where its sibling is the same file', async () => {
    const first = folder(withSiblings('a.js', text('a'), ['br']));
    const second = folder();
    fs.linkSync(path.join(first, 'a.js.br'), path.join(second, 'a.js.br'));
    const current = path.join(folder(), 'current');
    fs.symlinkSync(first, current);
    const { get } = await serve(current, options);
    for (let count = 0; count < 2; count++) expect((await get('/a.js')).text).toBe(text('a'));
    swapLink(current, write(second, { 'a.js': text('b') }));
    expect((await get('/a.js')).text).toBe(text('b'));
  });
});

test('a repeated request costs two stat calls and no read', async () => {
  const { get } = await serve(withSiblings('a.js', text('a')));
  await get('/a.js');
  const [stat, open] = [spyOn(fs, 'stat'), spyOn(fs.promises, 'open')];
  expect((await get('/a.js')).text).toBe(text('a'));
  expect([stat.mock.calls.length, open.mock.calls.length]).toEqual([2, 0]);
});
