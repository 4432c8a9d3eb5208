// Runs the code blocks of docs/recipes.md as they stand.
const { execSync } = require('node:child_process');
const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const express = require('express');
const expressStaticGzip = require('../..');
const { failCall, folder, siblings, text, withSiblings } = require('../support/files');
const { BROWSER, listen } = require('../support/http');
const { codeIn, sectionOf } = require('../support/manual');

const [PAGE, SCRIPT] = [text('page'), text('script')];
const DIST = { ...withSiblings('dist/index.html', PAGE), ...withSiblings('dist/app.js', SCRIPT) };
const NAVIGATING = { ...BROWSER, accept: 'text/html' };

/** `root` stands in for the working directory, and `more` holds further names that the recipe uses. */
function follow(heading, root, more) {
  const scope = {
    app: express().set('env', 'test'),
    http,
    fs: { readFileSync: (name, encoding) => fs.readFileSync(path.join(root, name), encoding) },
    expressStaticGzip: (name, options) => expressStaticGzip(path.join(root, name), options),
    ...more,
  };
  const source = `${codeIn('recipes', heading)}; return typeof server === 'object' ? server.listeners('request')[0] : app;`;
  return listen(new Function(...Object.keys(scope), source)(...Object.values(scope)));
}

test('a catch-all route', async () => {
  const { get } = await follow('A catch-all route', folder(DIST));
  expect(await get('/app/users/1')).toMatchObject({ status: 200, coding: 'br', text: PAGE });
  expect((await get('/gone.js')).status).toBe(404);
  expect((await (await follow('A catch-all route', folder({ 'dist/a': '' }))).get('/app/a')).status).toBe(404);
});

test('a download behind a login', async () => {
  const requireLogin = (req, res, next) => (req.get('Cookie') ? next() : res.sendStatus(401));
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
