const fs = require('node:fs');
const { openPage, untilDictionariesAreStored } = require('../support/browser');
const { list, read } = require('../support/files');
const { INSTALLING_MS } = require('../support/install');
const { openCalendar, testPreset } = require('./sites/checks');
const { useReleases } = require('./sites/release');
const { startSite } = require('./sites/server');
const { TOOLS } = require('./sites/tools');

jest.setTimeout(2 * INSTALLING_MS);

/** How many times fewer script bytes a returning visitor must download with deltas than with brotli. */
const LEAST_GAIN = {
  vite: 370,
  webpack: 8,
  angular: 7,
  'react-router': 5,
  astro: 10,
  sveltekit: 1.5,
  next: 1,
  nuxt: 10,
  vitepress: 5,
};
const isScript = ({ url, status }) => url.endsWith('.js') && status === 200;

const measured = [];
afterAll(() => {
  const rows = [['Tool', 'As brotli', 'With deltas', 'Times fewer'], ['---', '--:', '--:', '--:'], ...measured];
  process.stdout.write(`\n${rows.map((cells) => `| ${cells.join(' | ')} |\n`).join('')}\n`);
});

describe.each(Object.keys(TOOLS))('the %s preset:', (preset) => {
  const project = useReleases(preset);
  const { release } = project;

  testPreset(preset, project);

  test('a returning visitor runs release 2, and gets every delta that was made for its scripts', async () => {
    const site = await startSite(project.cwd, { preset, previous: 'previous', enableDeltas: true });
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
    measured.push([
      TOOLS[preset].title,
      asBrotli.toLocaleString('en'),
      withDeltas.toLocaleString('en'),
      gain.toFixed(1),
    ]);
    expect(gain).toBeGreaterThan(LEAST_GAIN[preset]);
  });
});
