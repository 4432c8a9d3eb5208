// Release 0.1.0's manual gave this server and these constants to copy, so they must keep working. Never edit the fixture.
const fs = require('node:fs');
const path = require('node:path');
const { printedUrl, start } = require('../../support/builds');
const { folder, PROJECT, read, swapLink, text, until, withSiblings, write } = require('../../support/files');
const { BROWSER, request } = require('../../support/http');

const IMMUTABLE = 'public, max-age=31536000, immutable';
const NAVIGATION = { ...BROWSER, accept: 'text/html' };
const LISTEN = `const server = app.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port));`;

/** Serves `releases/1`, with the fixture's three constants replaced as the manual told readers to. */
async function startServer(cwd, constants) {
  let source = `${read(PROJECT, 'test/fixtures/site-server.mjs')}`.replace('app.listen(3000);', LISTEN);
  for (const [name, value] of Object.entries(constants)) {
    const literal = typeof value === 'string' ? `'${value}'` : `${value}`;
    source = source.replace(RegExp(`(?<=^const ${name} = ).*(?=;$)`, 'm'), () => literal);
  }
  fs.mkdirSync(path.join(cwd, 'node_modules'));
  const links = {
    'node_modules/express': path.join(PROJECT, 'node_modules/express'),
    'node_modules/serve-precompressed': PROJECT,
    current: 'releases/1',
    previous: 'releases/1',
  };
  for (const [link, target] of Object.entries(links)) fs.symlinkSync(target, path.join(cwd, link));
  const child = start(process.execPath, ['server.mjs'], { cwd: write(cwd, { 'server.mjs': source }) });
  const site = { child, stderr: '' };
  child.stderr.on('data', (chunk) => (site.stderr += chunk));
  const { port } = await printedUrl(child);
  return Object.assign(site, { get: (...args) => request(port, ...args) });
}

// In a chunk's path, # stands for a digit that differs with the release.
test.each([
  ['Vite', '/assets', /^\/assets\/.+-[\w-]{8}\.\w+$/, true, '/assets/lazy-DPUyb2K#.js'],
  ['Astro', '/_astro', /^\/_astro\//, false, '/_astro/lazy.DPUyb2K#.js'],
  ['SvelteKit', '/_app/immutable', /^\/_app\/immutable\//, false, '/_app/immutable/chunks/DPUyb2K#.js'],
  ['Next', '/_next/static', /^\/_next\/static\/(?!.*Manifest\.js)/, false, '/_next/static/chunks/0k91izhni40r#.js'],
  ['VitePress', '/assets', /^\/assets\/.+\.[\w-]{8}(\.lean)?\.\w+$/, false, '/assets/chunks/lazy.DPUyb2K#.js'],
  ['Nuxt', '/_nuxt', /^\/_nuxt\/(?!builds\/)/, false, '/_nuxt/DPUyb2K#.js'],
  ['Angular', '', /^\/[a-z]+-[A-Z2-7]{8}\.[cj]ss?$/, true, '/chunk-RMSHHB2#.js'],
])(
  "the copied server runs a site across a swap, with %s's constants",
  async (_, hashedFolder, immutablePaths, isSinglePage, chunkPath) => {
    const chunk = (release) => chunkPath.replace('#', release + 1);
    const cwd = folder({ 'releases/2/withdrawn.html': 'withdrawn' });
    for (const release of [1, 2, 3]) {
      for (const name of ['/index.html', '/about.html', '/404.html', '/sw.js', chunk(release)]) {
        write(cwd, withSiblings(`releases/${release}${name}`, text(`${name} of ${release}`)));
      }
    }
    const site = await startServer(cwd, { hashedFolder, immutablePaths, isSinglePage });
    const { get } = site;
    const file = (name, release, lifetime = 'public, max-age=0') => ({
      status: 200,
      coding: 'br',
      text: text(`${name} of ${release}`),
      headers: { 'cache-control': lifetime },
    });
    const notFound = { status: 404, headers: { 'cache-control': 'no-store' } };

    expect(await get('/', NAVIGATION)).toMatchObject(file('/index.html', 1));
    expect(await get('/about', NAVIGATION)).toMatchObject(file('/about.html', 1));
    expect(await get('/sw.js')).toMatchObject(file('/sw.js', 1));
    expect(await get(chunk(1))).toMatchObject(file(chunk(1), 1, IMMUTABLE));
    expect(await get('/no/such/page', NAVIGATION)).toMatchObject(
      isSinglePage ? file('/index.html', 1) : { ...file('/404.html', 1), ...notFound },
    );

    for (const release of [2, 3]) {
      swapLink(path.join(cwd, 'previous'), `releases/${release - 1}`);
      swapLink(path.join(cwd, 'current'), `releases/${release}`);
      site.child.kill('SIGHUP');
      // A new name is sent uncompressed until the refresh has ended.
      await until(async () => (await get(chunk(release))).coding === 'br');
      expect(await get('/', NAVIGATION)).toMatchObject(file('/index.html', release));
      for (const kept of [release, release - 1]) {
        expect(await get(chunk(kept))).toMatchObject(file(chunk(kept), kept, IMMUTABLE));
      }
    }

    const climbing = `${hashedFolder}${'/..'.repeat(hashedFolder.split('/').length - 1)}/withdrawn.html`;
    for (const url of ['/withdrawn.html', climbing, chunk(1), chunk(4)]) expect(await get(url)).toMatchObject(notFound);
    expect(site.stderr).toBe('');
  },
);
