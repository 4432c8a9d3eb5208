const fs = require('node:fs');
const path = require('node:path');
const { openPage, untilDictionariesAreStored } = require('../support/browser');
const { bundle, cli } = require('../support/builds');
const { folder, read, swapLink } = require('../support/files');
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
    await untilDictionariesAreStored(returning.page, [hrefIn(3)]);

    swapLink(current, second);
    await middleware.refresh();
    expect(await visit(returning, 2)).toEqual(['release 2', 'dcz']);
    expect(await visit(await openPage(), 2)).toEqual(['release 2', 'br']);
  },
);

test('every delta that the report counts arrives, whatever patterns compete and in whatever order', async () => {
  // `#` stands for the hash. Each is the largest of its pattern in its folder.
  const LARGEST = ['#.js', 'a-#.js', 'below/#.js', 'below/2.#.js', 'below/a-#.js', 'beside/#.js', '%5Bid%5D-#.js'];
  const urlsIn = (release) =>
    ['Big_000', 'Sml_000'].flatMap((hash) => LARGEST.map((url) => url.replace('#', hash + release)));
  const [first, second] = [1, 2].map((release) => {
    const contentOf = (url, n) => `${bundle(n, url.includes('Big') ? 8000 : 2000)}// ${release}`;
    return folder(Object.fromEntries(urlsIn(release).map((url, n) => [decodeURI(url), contentOf(url, n)])));
  });
  const { files } = JSON.parse((await cli('compress', second, '--previous', first, '--json')).stdout);
  const promised = files.filter(({ deltas }) => deltas.length > 0).map((file) => encodeURI(`/${file.path}`));
  expect(promised).toHaveLength(LARGEST.length);

  for (const order of ['slice', 'toReversed']) {
    const current = path.join(folder(), 'current');
    fs.symlinkSync(first, current);
    const { port, middleware } = await serve(current, { enableDeltas: true, maxAge: '1y' });
    const { page, codings } = await openPage();
    await page.goto(`http://127.0.0.1:${port}/`);
    const download = (url, headers) =>
      page.evaluate((args) => fetch(...args).then((r) => r.text()), [url, { headers }]);
    for (const url of urlsIn(1)[order]()) await download(url);
    await download(urlsIn(1)[0], { range: 'bytes=0-9' });
    await untilDictionariesAreStored(page, urlsIn(3));

    swapLink(current, second);
    await middleware.refresh();
    for (const url of urlsIn(2)[order]()) expect(await download(url)).toBe(`${read(second, decodeURI(url))}`);
    expect(
      Object.keys(codings)
        .filter((url) => codings[url] === 'dcz')
        .sort(),
    ).toEqual(promised.sort());
  }
});
