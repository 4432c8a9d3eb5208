const fs = require('node:fs');
const path = require('node:path');
const { chromium } = require('playwright-core');
const { afterTest } = require('./cleanup');
const { until } = require('./files');

/** Debian puts nginx in /usr/sbin, which only root has on its PATH. */
function findProgram(name) {
  const folders = [...process.env.PATH.split(path.delimiter), '/usr/sbin'];
  const found = folders.map((folder) => path.join(folder, name)).find((file) => fs.existsSync(file));
  if (!found) throw new Error(`${name} is not on PATH. On Debian: sudo apt-get install ${name}`);
  return found;
}

/** A page in a fresh profile. `codings` gathers each URL's Content-Encoding, and `errors` what the page throws. */
async function openPage(options) {
  const browser = await chromium.launch({
    executablePath: findProgram('chromium'),
    args: ['--disable-gpu', '--disable-quic'],
  });
  afterTest(() => browser.close());
  const page = await browser.newPage(options);
  const codings = {};
  const errors = [];
  page.on(
    'response',
    (response) => (codings[new URL(response.url()).pathname] = response.headers()['content-encoding']),
  );
  page.on('pageerror', (error) => errors.push(error));
  return { page, codings, errors };
}

/** Chromium stores a dictionary in the background, so this asks for each URL until the request offers one. */
async function untilDictionariesAreStored(page, urls) {
  for (const url of urls) {
    await until(async () => {
      const asked = page.waitForResponse(/\?probe$/);
      await page.evaluate((href) => fetch(href, { cache: 'no-store' }).then(() => {}), `${url}?probe`);
      return 'available-dictionary' in (await (await asked).request().allHeaders());
    });
  }
}

module.exports = { findProgram, openPage, untilDictionariesAreStored };
