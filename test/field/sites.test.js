const fs = require('node:fs');
const path = require('node:path');
const vm = require('node:vm');
const { openPage, untilDictionariesAreStored } = require('../support/browser');
const { list, read } = require('../support/files');
const { request } = require('../support/http');
const { INSTALLING_MS } = require('../support/install');
const { rowsIn } = require('../support/manual');
const { buildTwice } = require('./sites/release');
const { startSite } = require('./sites/server');

jest.setTimeout(2 * INSTALLING_MS);

/** How many times fewer script bytes a returning visitor must download with deltas than with brotli. */
const LEAST_GAIN = { vite: 370, astro: 10, sveltekit: 1.5, next: 1, vitepress: 5, nuxt: 10, angular: 7 };
const PAGES = { '/': 'Home', '/about': 'About', '/about/team': 'Team' };
const IMMUTABLE = 'public, max-age=31536000, immutable';
const isScript = ({ url, status }) => url.endsWith('.js') && status === 200;

const measured = [];
afterAll(() => {
  const rows = [['Tool', 'As brotli', 'With deltas', 'Times fewer'], ['---', '--:', '--:', '--:'], ...measured];
  process.stdout.write(`\n${rows.map((cells) => `| ${cells.join(' | ')} |\n`).join('')}\n`);
});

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

describe.each(rowsIn('sites', 'Your tool'))('%s', (tool, output, compressor, hashedFolder, rule, isSinglePage) => {
  const app = tool.split(' ')[0].toLowerCase();
  const serve = () => startSite(cwd, { hashedFolder, immutablePaths: rule, isSinglePage });
  const release = (number) => path.join(cwd, `releases/${number}`);
  let cwd;
  beforeAll(() => void (cwd = buildTwice(app, output, compressor)));
  afterAll(() => cwd && fs.rmSync(cwd, { recursive: true }));

  test('every page loads compressed by its clean URL, and an unknown URL gets the 404 page or the app', async () => {
    const site = await serve();
    const { page, errors } = await openPage();
    const visit = async (url, heading) => {
      const response = await page.goto(site.origin + url, { waitUntil: 'networkidle' });
      await page.getByRole('heading', { name: heading }).first().waitFor();
      return [url, response.status(), response.headers()['content-encoding']];
    };
    for (const [url, heading] of Object.entries(PAGES)) expect(await visit(url, heading)).toEqual([url, 200, 'br']);
    const [status, heading] = isSinglePage === 'true' ? [200, 'Home'] : [404, 'Not found'];
    expect(await visit('/no/such/page', heading)).toEqual(['/no/such/page', status, 'br']);

    const large = (await site.answers()).filter(
      (answer) => answer.status === 200 && answer.headers['content-length'] > 500,
    );
    const uncompressed = large.filter(({ url, headers }) => !headers['content-encoding'] && !url.endsWith('.woff2'));
    expect([uncompressed, errors, site.stderr]).toEqual([[], [], '']);
  });

  test('the rule takes the scripts that are loaded, and no file whose name outlasts its content', async () => {
    const isImmutable = (name) => vm.runInNewContext(rule).test(`/${name}`);
    const inBoth = list(release(1)).filter((name) => fs.existsSync(path.join(release(2), name)));
    const changed = inBoth.filter((name) => !read(release(1), name).equals(read(release(2), name)));
    expect([...changed, ...list(path.join(cwd, 'public'))].filter(isImmutable)).toEqual([]);

    const site = await serve();
    const { page } = await openPage();
    await page.goto(site.origin);
    await openCalendar(page);
    const lifetimes = new Set((await site.answers()).filter(isScript).map(({ headers }) => headers['cache-control']));
    expect([...lifetimes]).toEqual([IMMUTABLE]);
  });

  test('a tab from release 1 loads its lazy chunk after the swap, and nothing else of it stays reachable', async () => {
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
    expect((await site.answers()).find(({ url }) => url === chunk).headers).toMatchObject({
      'content-encoding': 'br',
      'cache-control': IMMUTABLE,
    });

    fs.writeFileSync(path.join(release(1), 'withdrawn.html'), 'withdrawn');
    const folder = hashedFolder.replaceAll("'", '');
    const climbing = `${folder}${'/..'.repeat(folder.split('/').length - 1)}/withdrawn.html`;
    for (const url of ['/withdrawn.html', climbing, chunk.replace(/.{4}\.js$/, 'GONE.js')]) {
      expect(await request(site.port, url)).toMatchObject({ status: 404, headers: { 'cache-control': 'no-store' } });
    }
  });

  test('a returning visitor runs release 2, and gets every delta that was made for its scripts', async () => {
    const site = await serve();
    const { page, errors } = await openPage();
    await page.goto(site.origin, { waitUntil: 'networkidle' });
    await openCalendar(page);
    const kept = (await site.answers()).filter(isScript).filter(({ headers }) => headers['use-as-dictionary']);
    await untilDictionariesAreStored(
      page,
      kept.map(({ url }) => url),
    );
    await site.swap();
    await page.goto('about:blank');
    await page.goto(site.origin, { waitUntil: 'networkidle' });
    expect([await openCalendar(page), errors, site.stderr]).toEqual(['release 2', [], '']);

    const scripts = (await site.answers()).filter(isScript);
    const deltas = list(release(2)).filter((name) => name.endsWith('.dcz'));
    const hasDelta = ({ url }) => deltas.some((name) => `/${name}`.startsWith(`${url}.`));
    expect(scripts.filter(({ headers }) => headers['content-encoding'] === 'dcz')).toEqual(scripts.filter(hasDelta));

    const sum = (sizeOf) => scripts.reduce((total, script) => total + sizeOf(script), 0);
    const asBrotli = sum(
      ({ url }) => read(release(2), fs.existsSync(`${release(2)}${url}.br`) ? `${url}.br` : url).length,
    );
    const withDeltas = sum(({ headers }) => headers['content-length']);
    const gain = asBrotli / withDeltas;
    measured.push([tool, asBrotli.toLocaleString('en'), withDeltas.toLocaleString('en'), gain.toFixed(1)]);
    expect(gain).toBeGreaterThan(LEAST_GAIN[app]);
  });
});
