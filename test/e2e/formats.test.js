const { openPage } = require('../support/browser');
const { CODINGS } = require('../support/files');
const { CONTENT, FORMATS } = require('../support/formats');
const { listen } = require('../support/http');

test('Chromium reads exactly the streams that the package takes for usable', async () => {
  const { port } = await listen((req, res) => {
    const [, extension, , make] = FORMATS[req.url.slice(1)] ?? [];
    if (make) res.setHeader('Content-Encoding', CODINGS[extension]);
    res.end(make?.() ?? 'page');
  });
  const { page } = await openPage();
  await page.goto(`http://127.0.0.1:${port}/`);
  const download = (url) =>
    fetch(url)
      .then((response) => response.text())
      .catch(String);

  const outcomes = [];
  for (const [position, [name]] of FORMATS.entries()) {
    outcomes.push([name, (await page.evaluate(download, `/${position}`)) === CONTENT]);
  }
  expect(outcomes).toEqual(FORMATS.map(([name, , isUsable]) => [name, isUsable]));
});
