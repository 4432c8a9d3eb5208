// Sites from real generators, served with `preset: 'static'`.
const fs = require('node:fs');
const { openPage } = require('../support/browser');
const { read } = require('../support/files');
const { request } = require('../support/http');
const { INSTALLING_MS } = require('../support/install');
const { IMMUTABLE, originalsIn, REVALIDATED } = require('./sites/checks');
const { generate, GENERATORS, HAND_NAMED, useGenerator } = require('./sites/generators');
const { startSite } = require('./sites/server');

jest.setTimeout(2 * INSTALLING_MS);

/** Each site's stylesheet gives its headings this colour. */
const TEAL = 'rgb(0, 128, 128)';
/** By chance, a short hash may read as a number, a word or a date. Such a file may be revalidated. */
const AMBIGUOUS_HASH = /\.(?=\w{8}\.)(\d+|[a-f]+|\d*(dec|feb)\d*)\.(min\.)?(js|css)\b/;

/** Opens a served site in Chromium. A request to another host is stopped, and counts as a problem. */
async function browse(project) {
  const { alive } = GENERATORS[project.preset];
  const site = await startSite(project.cwd, { preset: 'static' });
  const { page, codings, errors } = await openPage();
  const otherHosts = [];
  const failed = [];
  await page.context().route(
    ({ origin }) => origin !== site.origin,
    (route) => {
      otherHosts.push(route.request().url());
      return route.abort();
    },
  );
  page.on('requestfailed', (asked) => {
    // Leaving a page cancels its prefetches.
    if (asked.failure().errorText !== 'net::ERR_ABORTED') failed.push(asked.url());
  });
  page.on('response', (response) => {
    if (response.status() >= 400 && !response.request().isNavigationRequest()) failed.push(response.url());
  });

  /** Expects the page with this heading, with its script run and its styles applied. */
  async function expectPage(name) {
    const heading = page.getByRole('heading', { name, level: 1 });
    await heading.waitFor();
    await page.locator(alive).waitFor({ state: 'attached' });
    await page.waitForLoadState('networkidle');
    expect(await heading.evaluate((element) => getComputedStyle(element).color)).toBe(TEAL);
  }

  async function visit(url, heading) {
    const response = await page.goto(site.origin + url);
    await expectPage(heading);
    return response;
  }

  function expectNoProblems() {
    const problems = { otherHosts, failed, errors, warnings: site.stderr };
    expect(problems).toEqual({ otherHosts: [], failed: [], errors: [], warnings: '' });
  }

  return { origin: site.origin, page, codings, visit, expectPage, expectNoProblems };
}

async function expectDeepLinks(project, pages) {
  const { origin, codings, visit, expectNoProblems } = await browse(project);
  for (const [url, heading] of Object.entries(pages)) {
    const response = await visit(url, heading);
    expect([response.url(), response.status(), codings[url]]).toEqual([origin + url, 200, 'br']);
  }
  // The command leaves out a file that is too small to gain.
  const compressed = Object.keys(codings).filter((url) => fs.existsSync(`${project.release(1)}${url}.br`));
  expect(compressed).toEqual(expect.arrayContaining([expect.stringMatching(/\.js$/), expect.stringMatching(/\.css$/)]));
  expect(compressed.filter((url) => codings[url] !== 'br')).toEqual([]);
  expectNoProblems();
}

async function expectNotFound(project, url, file, heading) {
  const { origin, visit, expectNoProblems } = await browse(project);
  const response = await visit(url, heading);
  expect([response.url(), response.status()]).toEqual([origin + url, 404]);
  expect(response.headers()).toMatchObject({ 'cache-control': 'no-store', 'content-encoding': 'br' });
  expect(await response.text()).toBe(`${read(project.release(1), file)}`);
  expectNoProblems();
}

/** Asks for each of `names`. Those in `hashed` must be immutable, and the others revalidated. */
async function expectLifetimes(project, preset, names, hashed) {
  const site = await startSite(project.cwd, { preset });
  const answers = {};
  const expected = {};
  for (const name of names) {
    const { status, headers, body } = await request(site.port, encodeURI(`/${name}`));
    const lifetime = headers['cache-control'];
    const isExcused = AMBIGUOUS_HASH.test(name) && lifetime === REVALIDATED;
    answers[name] = [status, body.equals(read(project.release(1), name)), lifetime];
    expected[name] = [200, true, hashed.includes(name) && !isExcused ? IMMUTABLE : REVALIDATED];
  }
  expect([answers, site.stderr]).toEqual([expected, '']);
}

const holding = (names) =>
  expect.arrayContaining(names.map((name) => (typeof name === 'string' ? name : expect.stringMatching(name))));

function hashedFilesOf(project) {
  const generator = GENERATORS[project.preset];
  const root = project.release(1);
  const hashed = originalsIn(root).filter((name) => generator.isHashed(name, read(root, name)));
  expect(hashed).toEqual(holding(generator.hashed));
  return hashed;
}

/** Builds a generator's site for the current block, and adds the tests that every site must pass. */
function testGenerator(tool) {
  const { pages, notFound, revalidated } = GENERATORS[tool];
  const project = useGenerator(tool);

  test('every deep link loads as brotli with no redirect, and its styles and scripts work', async () => {
    await expectDeepLinks(project, pages);
  });

  test('a folder is redirected to its slash, where its relative links work', async () => {
    const { origin, page, visit, expectPage, expectNoProblems } = await browse(project);
    const response = await visit('/guide?from=mail', 'Guide');
    const redirect = await response.request().redirectedFrom()?.response();
    expect([redirect?.status(), page.url()]).toEqual([301, `${origin}/guide/?from=mail`]);

    const link = page.getByRole('link', { name: 'the first job' });
    expect(await link.getAttribute('href')).toBe('sowing/');
    await link.click();
    await expectPage('Sowing');
    expect(page.url()).toBe(`${origin}/guide/sowing/`);
    expectNoProblems();
  });

  test("an unknown URL gets the site's own 404 page, which works and is not stored", async () => {
    await expectNotFound(project, '/guide/no/such/page', '404.html', notFound);
  });

  test('every hashed file is immutable, and every other file is revalidated', async () => {
    const names = originalsIn(project.release(1));
    const hashed = hashedFilesOf(project);
    const others = names.filter((name) => !hashed.includes(name));
    expect(others).toEqual(holding(['index.html', '404.html', ...HAND_NAMED, ...revalidated]));
    await expectLifetimes(project, 'static', names, hashed);
  });

  return project;
}

describe('Docusaurus:', () => {
  const project = testGenerator('docusaurus');

  test('its hashed files are immutable with the webpack preset too', async () => {
    const hashed = hashedFilesOf(project);
    await expectLifetimes(project, 'webpack', hashed, hashed);
  });

  // This replaces the build, so it comes last.
  describe('with trailingSlash: false,', () => {
    beforeAll(() => generate(project, { FLAT_PAGES: '1' }));

    test('/guide is guide.html, though there is also a folder of that name', async () => {
      expect(originalsIn(project.release(1))).toEqual(holding(['guide.html', 'guide/sowing.html']));
      await expectDeepLinks(project, { '/guide': 'Guide', '/guide/sowing': 'Sowing' });
    });
  });
});

describe('Eleventy:', () => {
  testGenerator('eleventy');
});

describe('Hugo:', () => {
  const project = testGenerator('hugo');

  test("an unknown URL in a language's folder gets that language's 404 page", async () => {
    await expectNotFound(project, '/fr/no/such/page', 'fr/404.html', 'Introuvable');
  });
});

describe('Material for MkDocs:', () => {
  const project = testGenerator('mkdocs');

  test('its search, which runs in a worker, finds a page', async () => {
    const { page, codings, visit, expectNoProblems } = await browse(project);
    await visit('/guide/', 'Guide');
    await page.getByRole('textbox', { name: 'Search' }).pressSequentially('frost');
    // Results change with each key, so this waits for one that marks the whole word.
    const result = page.locator('.md-search-result__link', { has: page.locator('mark', { hasText: 'frost' }) });
    expect(await result.first().getAttribute('href')).toContain('/guide/sowing/');
    expect(codings['/search/search_index.json']).toBe('br');
    expectNoProblems();
  });
});
