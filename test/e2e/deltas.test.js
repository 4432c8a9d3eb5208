const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { openPage } = require('../support/browser');
const { bundle, cli } = require('../support/builds');
const { folder, swapLink } = require('../support/files');
const { serve } = require('../support/http');

test.each(['app', 'ü (a)+[id]:*{b}'])(
  'a returning visitor gets %j as a delta, and a new one as brotli',
  async (stem) => {
    const nameIn = (release) => `${stem}-${`${release}`.repeat(8)}.js`;
    const hrefIn = (release) => `./assets/${encodeURI(nameIn(release)).replace(/%5B|%5D/g, decodeURIComponent)}`;
    const [first, second] = [1, 2].map((release) =>
      folder({
        'index.html': `<!doctype html><meta charset="utf-8"><script src="${hrefIn(release)}"></script>`,
        [`assets/${nameIn(release)}`]: `/* ${bundle('app')} */ document.title = 'release ${release}';`,
      }),
    );
    expect((await cli('compress', first)).code).toBe(0);
    expect((await cli('compress', second, '--previous', first)).code).toBe(0);
    const current = path.join(folder(), 'current');
    fs.symlinkSync(first, current);
    const { port, middleware } = await serve(
      current,
      { enableDeltas: true, immutablePaths: /^\/assets\// },
      { mount: '/shop' },
    );

    const visit = async ({ page, codings }, release) => {
      await page.goto(`http://127.0.0.1:${port}/shop/`);
      return [await page.title(), codings[`/shop${hrefIn(release).slice(1)}`]];
    };
    const returning = await openPage();
    expect(await visit(returning, 1)).toEqual(['release 1', 'br']);
    // Chromium stores a dictionary in the background, so ask until it offers one.
    const offersDictionary = async () => {
      const asked = returning.page.waitForResponse(/probe/);
      await returning.page.evaluate((href) => fetch(href), `${hrefIn(3)}?probe`);
      return 'available-dictionary' in (await (await asked).request().allHeaders());
    };
    for (let tries = 0; tries < 100 && !(await offersDictionary()); tries++) await sleep(100);

    swapLink(current, second);
    await middleware.refresh();
    expect(await visit(returning, 2)).toEqual(['release 2', 'dcz']);
    expect(await visit(await openPage(), 2)).toEqual(['release 2', 'br']);
  },
);
