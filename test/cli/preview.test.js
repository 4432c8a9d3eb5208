const { cli, printedUrl, startCli } = require('../support/builds');
const { folder, text, withSiblings } = require('../support/files');
const { BROWSER, request } = require('../support/http');

const HTML = { ...BROWSER, accept: 'text/html' };

async function preview(names, ...flags) {
  const root = folder(Object.assign({}, ...names.map((name) => withSiblings(name, text(name)))));
  const { port } = await printedUrl(startCli('preview', root, '--port', '0', ...flags));
  return (url, headers = HTML) => request(port, url, headers);
}

test('preview has clean URLs, and sends 404.html with its status', async () => {
  const get = await preview(['index.html', 'about.html', 'about/team.html', '404.html']);
  expect(await get('/about')).toMatchObject({ status: 200, coding: 'br', text: text('about.html') });
  expect((await get('/about/team')).text).toBe(text('about/team.html'));
  for (const url of ['/none', '/about/none/', '/.env']) {
    expect(await get(url)).toMatchObject({ status: 404, coding: 'br', text: text('404.html') });
  }
});

test('--spa wins over 404.html, but for a missing script', async () => {
  const get = await preview(['index.html', '404.html'], '--spa');
  expect(await get('/users/1')).toMatchObject({ status: 200, text: text('index.html') });
  expect((await get('/gone.js', BROWSER)).status).toBe(404);
});

test('without 404.html, a miss is plain text', async () => {
  const get = await preview(['index.html']);
  expect(await get('/none')).toMatchObject({ status: 404, coding: 'identity', text: 'Not Found' });
});

test("--preset applies that tool's settings", async () => {
  const get = await preview(['about/index.html', '_astro/a.js', '404.html'], '--preset', 'astro');
  expect(await get('/about')).toMatchObject({ status: 200, coding: 'br', text: text('about/index.html') });
  expect((await get('/_astro/a.js')).headers['cache-control']).toContain('immutable');
  expect(await get('/none')).toMatchObject({ status: 404, text: text('404.html') });
  expect(await (await preview(['index.html'], '--preset', 'vite'))('/users/1')).toMatchObject({ status: 200 });
});

test('--preset static redirects a folder, and sends the 404 page', async () => {
  const get = await preview(['docs/index.html', '404.html'], '--preset', 'static');
  expect(await get('/docs')).toMatchObject({ status: 301, headers: { location: '/docs/' } });
  expect(await get('/none')).toMatchObject({ status: 404, coding: 'br', text: text('404.html') });
});

test('an unknown preset exits 2, and the known ones are listed', async () => {
  const { code, stderr } = await cli('preview', folder(), '--preset', 'gatsby');
  expect([code, stderr]).toEqual([2, expect.stringMatching(/--preset 'gatsby'.*vite, webpack/)]);
});
