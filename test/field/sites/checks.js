const fs = require('node:fs');
const path = require('node:path');
const { openPage } = require('../../support/browser');
const { afterTest } = require('../../support/cleanup');
const { list, read } = require('../../support/files');
const { request } = require('../../support/http');
const { startSite } = require('./server');
const { TOOLS } = require('./tools');

const PAGES = { '/': 'Home', '/about': 'About', '/about/team': 'Team' };
const IMMUTABLE = 'public, max-age=31536000, immutable';
const REVALIDATED = 'public, max-age=0';
/** A source map is named after its script's hash, so either lifetime is defensible. */
const SOURCE_MAP = /\.map$/;
/** In a mixed folder, this many files may miss the long lifetime, if their hashes could be words or a number. */
const MOST_MISSES = 2;
const WORDLIKE_HASH = /[.-](?=[\w-]{8}\.)[A-Za-z_-]*\d*(\.chunk|\.lean)?\.\w+$/;

const originalsIn = (root) => list(root).filter((name) => !/\.(br|gz|zst|dcz)$/.test(name));

/** Gives the release that the lazy chunk says it is from. A click does nothing until the page has come alive. */
async function openCalendar(page) {
  for (let clicks = 0; clicks < 30; clicks++) {
    await page.getByRole('button', { name: 'Calendar' }).click();
    const release = await page
      .locator('output')
      .textContent({ timeout: 1000 })
      .catch(() => undefined);
    if (release) return release;
  }
  throw new Error('The lazy chunk did not run');
}

/** Adds the tests of a site that is served by one call, to a block that has built the tool's releases. */
function testPreset(preset, project) {
  const { unknownPage, isMixed, revalidated } = TOOLS[preset];
  const { release } = project;
  const serve = () => startSite(project.cwd, { preset, previous: 'previous' });

  test('every deep link loads compressed with no redirect, and an unknown URL gets the 404 page or the app', async () => {
    const site = await serve();
    const { page, errors } = await openPage();
    async function visit(url, status, heading) {
      const response = await page.goto(site.origin + url, { waitUntil: 'networkidle' });
      await page.getByRole('heading', { name: heading }).first().waitFor();
      const answer = [response.url(), response.status(), response.headers()['content-encoding']];
      expect(answer).toEqual([site.origin + url, status, 'br']);
      return response;
    }
    for (const [url, heading] of Object.entries(PAGES)) await visit(url, 200, heading);
    const unknown = await visit('/no/such/page', unknownPage.status, unknownPage.heading);
    expect(await unknown.text()).toBe(`${read(release(1), unknownPage.file)}`);
    expect(unknown.headers()['cache-control']).toBe(unknownPage.status === 404 ? 'no-store' : REVALIDATED);

    const large = (await site.answers()).filter(
      (answer) => answer.status === 200 && answer.headers['content-length'] > 500,
    );
    const uncompressed = large.filter(
      ({ url, headers }) => !headers['content-encoding'] && !/\.(png|woff2)$/.test(url),
    );
    expect([uncompressed, errors, site.stderr]).toEqual([[], [], '']);
  });

  test('in both releases, every hashed file is immutable and every other file is revalidated', async () => {
    const site = await serve();
    const handNamed = list(path.join(project.cwd, 'public'));
    const isHashed = (name) => !name.endsWith('.html') && !handNamed.includes(name) && !revalidated?.test(name);

    async function expectLifetimes(root) {
      const names = originalsIn(root);
      expect(names).toEqual(expect.arrayContaining(['sw.js', 'assets/jquery-validate.js']));
      const wrong = [];
      for (const name of names) {
        const { status, headers, body } = await request(site.port, encodeURI(`/${name}`));
        expect([name, status, body.equals(read(root, name))]).toEqual([name, 200, true]);
        const lifetime = headers['cache-control'];
        if (lifetime !== (isHashed(name) ? IMMUTABLE : REVALIDATED) && !SOURCE_MAP.test(name))
          wrong.push({ name, lifetime });
      }
      const isExcused = ({ name, lifetime }) =>
        isMixed && isHashed(name) && WORDLIKE_HASH.test(name) && lifetime === REVALIDATED;
      expect(wrong.length > MOST_MISSES ? wrong : wrong.filter((file) => !isExcused(file))).toEqual([]);
    }
    await expectLifetimes(release(1));
    await site.swap();
    await expectLifetimes(release(2));

    // Checks this test's own idea of a hashed file: its name never outlasts its content.
    const inBoth = originalsIn(release(1)).filter((name) => fs.existsSync(path.join(release(2), name)));
    const changed = inBoth.filter((name) => !read(release(1), name).equals(read(release(2), name)));
    expect([changed.filter(isHashed), site.stderr]).toEqual([[], '']);
  });

  test('a tab from release 1 loads its lazy chunk after the swap, and a withdrawn page stays withdrawn', async () => {
    const site = await serve();
    const { page, errors } = await openPage();
    const chunk = `/${list(release(1)).find((name) => name.endsWith('.js') && read(release(1), name).includes('release 1'))}`;
    // Some tools preload the chunk, which would hide a server that has lost it.
    let letThrough;
    const swapped = new Promise((resolve) => (letThrough = resolve));
    await page.route(site.origin + chunk, (route) => swapped.then(() => route.continue()));
    await page.goto(site.origin, { waitUntil: 'domcontentloaded' });
    await site.swap().then(letThrough);
    expect([await openCalendar(page), errors, fs.existsSync(release(2) + chunk)]).toEqual(['release 1', [], false]);
    const { headers } = (await site.answers()).find(({ url }) => url === chunk);
    const lifetimes = isMixed && WORDLIKE_HASH.test(chunk) ? [IMMUTABLE, REVALIDATED] : [IMMUTABLE];
    expect(headers['content-encoding']).toBe('br');
    expect(lifetimes).toContain(headers['cache-control']);

    // Every tool's hashes may hold a 2 or a 3.
    const inNoRelease = chunk.replace(/.(?=(\.chunk)?\.js$)/, (last) => (last === '2' ? '3' : '2'));
    expect(await request(site.port, inNoRelease)).toMatchObject({
      status: 404,
      headers: { 'cache-control': 'no-store' },
    });

    const withdrawn = path.join(release(1), 'withdrawn.html');
    fs.writeFileSync(withdrawn, 'withdrawn');
    afterTest(() => fs.rmSync(withdrawn));
    const climbing = `${chunk}${'/..'.repeat(chunk.split('/').length - 1)}/withdrawn.html`;
    for (const url of ['/withdrawn.html', '/withdrawn', climbing]) {
      expect([url, (await request(site.port, url)).status]).toEqual([url, 404]);
    }
    expect(site.stderr).toBe('');
  });
}

module.exports = { IMMUTABLE, REVALIDATED, openCalendar, originalsIn, testPreset };
