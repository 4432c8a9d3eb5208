// Builds the apps of sites/apps in other configurations than the default, and runs the recipes that need a real build.
const path = require('node:path');
const { openPage } = require('../support/browser');
const { list, read } = require('../support/files');
const { BROWSER, request } = require('../support/http');
const { INSTALLING_MS, NODE_24, onPath } = require('../support/install');
const { codeIn } = require('../support/manual');
const { startRecipe } = require('../support/recipes');
const { IMMUTABLE, openCalendar, originalsIn, REVALIDATED } = require('./sites/checks');
const { build, useApp } = require('./sites/release');
const { startSite } = require('./sites/server');

jest.setTimeout(INSTALLING_MS);

const NAVIGATING = { ...BROWSER, accept: 'text/html' };
const PUBLIC_FILES = list(path.join(__dirname, 'sites/apps/shared/public'));

/** A browser tab on `site`. `problems` gathers what a page throws, and each script or style sheet that it does not get. */
async function openTab(site) {
  const { page, codings, errors: problems } = await openPage();
  page.on('response', (response) => {
    const isAsset = ['script', 'stylesheet'].includes(response.request().resourceType());
    if (isAsset && response.status() >= 400) problems.push(`${response.status()} for ${response.url()}`);
  });
  /** Gives the URL that the tab ends up on, the page's heading, and the status and coding of its response. */
  async function visit(url) {
    const response = await page.goto(site.origin + url, { waitUntil: 'networkidle' });
    const heading = await page.getByRole('heading').first().textContent();
    const coding = response.headers()['content-encoding'];
    return { url: page.url().slice(site.origin.length), heading, status: response.status(), coding };
  }
  return { page, codings, problems, visit };
}

const shown = (url, heading, status = 200) => ({ url, heading, status, coding: 'br' });

/** Adds the tests of hashed files to a block that has built two releases. The page at `home` has the calendar. */
function testReleases(project, { home, mount = '', revalidated, options }) {
  const serve = () =>
    startSite(project.cwd, { preset: project.preset, previous: 'previous', ...options }, mount || '/');
  const isHashed = (name) =>
    !name.endsWith('.html') && !PUBLIC_FILES.some((file) => name.endsWith(file)) && !revalidated?.test(name);

  test('96% of hashed bytes are immutable and outlast their release, and no other file is immutable', async () => {
    const site = await serve();
    const root = project.release(1);
    const names = originalsIn(root);
    async function lifetimeOf(name) {
      const { status, headers, body } = await request(site.port, encodeURI(`${mount}/${name}`));
      return status === 200 && body.equals(read(root, name)) ? headers['cache-control'] : `failed with ${status}`;
    }
    for (const name of names.filter((name) => !isHashed(name))) {
      expect([name, await lifetimeOf(name)]).toEqual([name, REVALIDATED]);
    }

    await site.swap();
    const hashed = names.filter(isHashed);
    const missed = [];
    for (const name of hashed) if ((await lifetimeOf(name)) !== IMMUTABLE) missed.push(name);
    const bytesOf = (files) => files.reduce((total, name) => total + read(root, name).length, 0);
    expect(bytesOf(missed) > 0.04 * bytesOf(hashed) ? missed : []).toEqual([]);
    expect([hashed.length > 0, site.stderr]).toEqual([true, '']);
  });

  test('a tab from release 1 loads its lazy chunk after the swap', async () => {
    const site = await serve();
    const { page, problems, visit } = await openTab(site);
    await visit(home);
    await site.swap();
    expect(await openCalendar(page)).toBe('release 1');
    const scripts = (await site.answers()).filter(({ url }) => url.endsWith('.js'));
    const current = list(project.release(2)).map((name) => `${mount}/${name}`);
    expect(scripts.filter(({ url }) => !current.includes(url))).toMatchObject([{ status: 200 }]);
    await visit(home);
    expect([await openCalendar(page), problems, site.stderr]).toEqual(['release 2', [], '']);
  });
}

/** Runs one of the manual's servers, on Express 4 and 5. `/` and `/about/team` are rendered for each request. */
async function expectServerRendering(project, position, assets) {
  await expectRenderingOn('express4', project, position, assets);
  return expectRenderingOn('express', project, position, assets);
}

async function expectRenderingOn(expressPackage, project, position, assets) {
  const recipe = codeIn('recipes', 'Server rendering', 'js', position);
  const site = await startRecipe(recipe, project.cwd, onPath(NODE_24), expressPackage);
  for (const [url, heading] of Object.entries({ '/': 'Home', '/about': 'About', '/about/team': 'Team' })) {
    const { status, text } = await request(site.port, url, NAVIGATING);
    expect([url, status, text]).toEqual([url, 200, expect.stringContaining(`<h1>${heading}</h1>`)]);
  }
  const { page, codings, problems, visit } = await openTab(site);
  expect(await visit('/no/such/page')).toMatchObject({ heading: 'Not found' });
  expect(await visit('/')).toMatchObject({ url: '/', heading: 'Home' });
  expect(await openCalendar(page)).toBe('release 1');

  const loaded = Object.keys(codings).filter((url) => url.startsWith(assets));
  expect(codings[loaded.find((url) => url.includes('calendar'))]).toBe('br');
  const answers = await Promise.all(loaded.map((url) => request(site.port, url)));
  expect(answers.map(({ headers }) => headers['cache-control'])).toContain(IMMUTABLE);
  expect([problems, site.stderr]).toEqual([[], '']);
  return site;
}

describe('SvelteKit', () => {
  const project = useApp('sveltekit');

  async function expectPagesBelowBase(slash) {
    const site = await startSite(project.cwd, { preset: 'sveltekit' }, '/app');
    const { page, problems, visit } = await openTab(site);
    expect(await visit('/app?from=mail')).toEqual(shown('/app/?from=mail', 'Home'));
    expect(await openCalendar(page)).toBe('release 1');
    expect(await visit('/app/about?from=mail')).toEqual(shown(`/app/about${slash}?from=mail`, 'About'));
    expect(await visit('/app/about/team')).toEqual(shown(`/app/about/team${slash}`, 'Team'));
    expect(await visit('/app/no/such/page')).toMatchObject({ heading: 'Not found', status: 404 });
    expect([problems, site.stderr]).toEqual([[], '']);
  }

  describe('with paths.base', () => {
    beforeAll(() => build(project, { overlays: ['sveltekit-base'] }));

    test('works from the bare mount, and from each deep link', () => expectPagesBelowBase(''));

    testReleases(project, { home: '/app', mount: '/app', revalidated: /^_app\/version\.json$/ });
  });

  test("with paths.base and trailingSlash: 'always', works from URLs that lack their slash", async () => {
    build(project, { overlays: ['sveltekit-base', 'sveltekit-slashes'], releases: [1] });
    await expectPagesBelowBase('/');
  });

  test("as a single-page app, answers its routes with status 200 under fallback: '200.html'", async () => {
    build(project, { overlays: ['sveltekit-single-page'], releases: [1] });
    const site = await startSite(project.cwd, { preset: 'sveltekit', fallback: '200.html' });
    const { page, problems, visit } = await openTab(site);
    expect(await visit('/about/team')).toEqual(shown('/about/team', 'Team'));
    expect(await visit('/')).toEqual(shown('/', 'Home'));
    expect([await openCalendar(page), problems, site.stderr]).toEqual(['release 1', [], '']);
  });
});

describe('React Router', () => {
  const project = useApp('react-router', ['@react-router/express@7.18.7']);

  describe('with a basename', () => {
    beforeAll(() => build(project, { overlays: ['react-router-base'] }));

    test('works from the bare mount, and from a deep link', async () => {
      const site = await startSite(project.cwd, { preset: 'react-router' }, '/app');
      const { page, problems, visit } = await openTab(site);
      expect(await visit('/app?from=mail')).toEqual(shown('/app/?from=mail', 'Home'));
      expect(await openCalendar(page)).toBe('release 1');
      expect(await visit('/app/about/team')).toEqual(shown('/app/about/team', 'Team'));
      expect([problems, site.stderr]).toEqual([[], '']);
    });

    testReleases(project, { home: '/app', mount: '/app' });
  });

  test('renders on the server behind the middleware, which sends the prerendered page', async () => {
    build(project, { overlays: ['react-router-server'], releases: [1] });
    const { port } = await expectServerRendering(project, 0, '/assets/');
    expect((await request(port, '/about', NAVIGATING)).coding).toBe('br');
  });
});

describe('Angular 22', () => {
  // In 22.3, no hash has a ninth character.
  const tools = ['build', 'cli', 'ssr'].map((name) => `@angular/${name}@22.1.9`);
  const libraries = 'common compiler compiler-cli core localize platform-browser platform-server router'
    .split(' ')
    .map((name) => `@angular/${name}@22.3.4`);
  const project = useApp('angular', [...tools, ...libraries, 'typescript@6.0.3']);

  // In a build with this many chunks, some hashes get a ninth character. The import renames them in each release.
  const reports = Array.from({ length: 60 }, (_, n) => `./report-${n}.js`);
  const reportIn = (name) => [
    `src/${name}`,
    `export default () => import('./calendar.js').then(() => '${name.repeat(100)}');`,
  ];
  const files = {
    'src/reports.js': `globalThis.reports = [${reports.map((name) => `() => import('${name}')`)}];`,
    ...Object.fromEntries(reports.map(reportIn)),
  };
  const buildAs = (configuration) =>
    build(project, { overlays: ['angular-22'], files, args: ['--configuration', configuration] });

  function testNinthCharacter() {
    test('nine in ten old chunks whose hash has a ninth character are served, as immutable', async () => {
      const site = await startSite(project.cwd, { preset: 'angular', previous: 'previous' });
      await site.swap();
      const current = list(project.release(2));
      const chunks = list(project.release(1)).filter((name) => /chunk-.{9}\.js$/.test(name) && !current.includes(name));
      const answers = await Promise.all(chunks.map((name) => request(site.port, `/${name}`)));
      const immutable = answers.filter(({ headers }) => headers['cache-control'] === IMMUTABLE);
      expect(immutable.length).toBeGreaterThan(0.9 * chunks.length);
    });
  }

  describe('with prerendering', () => {
    beforeAll(() => buildAs('prerendered'));

    test('a client route gets index.csr.html, and a prerendered route gets its own page', async () => {
      const site = await startSite(project.cwd, { preset: 'angular' });
      const { problems, visit } = await openTab(site);
      expect(await visit('/orders/7')).toEqual(shown('/orders/7', 'Order'));
      expect(await visit('/about/team')).toEqual(shown('/about/team', 'Team'));
      for (const [url, file] of Object.entries({ '/orders/7': 'index.csr.html', '/about/': 'about/index.html' })) {
        expect((await request(site.port, url, NAVIGATING)).text).toBe(`${read(project.release(1), file)}`);
      }
      expect([problems, site.stderr]).toEqual([[], '']);
    });

    testNinthCharacter();
    testReleases(project, { home: '/home' });
  });

  describe('with two languages', () => {
    beforeAll(() => buildAs('localized'));

    test('a route gets the app in its own language, and any other language is passed on', async () => {
      const site = await startSite(project.cwd, { preset: 'angular' });
      const { problems, visit } = await openTab(site);
      expect(await visit('/fr/orders/7')).toEqual(shown('/fr/orders/7', 'Commande'));
      expect(await visit('/en/orders/7')).toEqual(shown('/en/orders/7', 'Order'));
      expect([problems, site.stderr]).toEqual([[], '']);
      expect((await request(site.port, '/de/orders/7', NAVIGATING)).status).toBe(404);
    });

    testNinthCharacter();
    testReleases(project, { home: '/fr' });
  });
});

describe('Vite', () => {
  const project = useApp('vite');

  describe("with a second app in admin/, and assetsDir: 'static'", () => {
    const options = { fallback: { nearest: true } };
    beforeAll(() => build(project, { overlays: ['vite-two-pages'] }));

    test('a route gets the nearest app', async () => {
      const site = await startSite(project.cwd, { preset: 'vite', ...options });
      const { problems, visit } = await openTab(site);
      expect(await visit('/admin/users/7')).toEqual(shown('/admin/users/7', 'Admin'));
      expect(await visit('/admin')).toEqual(shown('/admin/', 'Admin'));
      expect(await visit('/about/team')).toEqual(shown('/about/team', 'Team'));
      expect(await visit('/administration')).toEqual(shown('/administration', 'Home'));
      expect([problems, site.stderr]).toEqual([[], '']);
    });

    testReleases(project, { home: '/', options });
  });

  test('one build runs with the base path and the settings of each start', async () => {
    build(project, { args: ['--base', './'], releases: [1] });
    for (const [base, apiUrl] of Object.entries({ '/shop/': 'https://a.example', '/a/b/': "</script>$'" })) {
      const recipe = codeIn('recipes', 'Settings at container start');
      const site = await startRecipe(recipe, project.cwd, { BASE_PATH: base, API_URL: apiUrl });
      const { page, problems, visit } = await openTab(site);
      expect(await visit(base.slice(0, -1))).toEqual(shown(base, 'Home'));
      expect(await visit(`${base}users/7`)).toEqual(shown(`${base}users/7`, 'Home'));
      expect(await page.evaluate(() => window.settings)).toEqual({ apiUrl });
      expect([await openCalendar(page), problems, site.stderr]).toEqual(['release 1', [], '']);
    }
  });

  test('renders on the server behind the middleware', async () => {
    build(project, { overlays: ['vite-server'], releases: [1] });
    await expectServerRendering(project, 2, '/assets/');
  });
});

describe('Astro', () => {
  const project = useApp('astro', ['@astrojs/node@11.1.14']);

  test('an unknown URL gets the 404 page of its language', async () => {
    build(project, { overlays: ['astro-languages'], releases: [1] });
    const site = await startSite(project.cwd, { preset: 'astro' });
    const { problems, visit } = await openTab(site);
    expect(await visit('/fr/no/such/page')).toMatchObject({ heading: 'Introuvable', status: 404 });
    expect(await visit('/no/such/page')).toMatchObject({ heading: 'Not found', status: 404 });
    expect([problems, site.stderr]).toEqual([[], '']);
  });

  test('renders on the server behind the middleware, which sends the prerendered page', async () => {
    build(project, { overlays: ['astro-server'], releases: [1] });
    const { port } = await expectServerRendering(project, 1, '/_astro/');
    expect((await request(port, '/about', NAVIGATING)).coding).toBe('br');
  });
});
