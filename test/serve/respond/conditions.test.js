const express = require('express');
const fc = require('fast-check');
const serveStatic = require('serve-static');
const expressStaticGzip = require('../../..');
const { folder, noise, setTime } = require('../../support/files');
const { listen } = require('../../support/http');

const TIME = Date.UTC(2020, 0);
const date = (offset) => new Date(TIME + offset).toUTCString();
const maybe = (...values) => fc.option(fc.constantFrom(...values), { nil: undefined, freq: 2 });
const tags = () => maybe('"mine"', 'W/"mine"', '"other"', '"other", "mine"', '*', 'mine');
const dates = () => maybe(date(0), date(-1000), date(1000), 'never');

test.each([true, false])("ranges and preconditions get serve-static's answers, with cache: %s", async (cache) => {
  const root = folder({ small: noise(100), large: noise(200_000), empty: '' });
  for (const name of ['small', 'large', 'empty']) setTime(root, name, TIME);
  const setHeaders = (res) => res.setHeader('ETag', '"mine"');
  const start = (middleware) =>
    // eslint-disable-next-line no-unused-vars -- Express knows an error handler by its four parameters
    listen(express().use(middleware, (error, req, res, next) => res.writeHead(error.status).end()));
  const servers = [
    await start(expressStaticGzip(root, { setHeaders, cache })),
    await start(serveStatic(root, { setHeaders })),
  ];
  const position = fc.constantFrom('', '0', '1', '50', '99', '100', '65535', '65536', '199999', '200000', 'x');
  const part = fc.tuple(position, position).map((ends) => ends.join('-'));
  const range = fc
    .tuple(fc.constantFrom('bytes=', 'bytes=', ' bytes=', 'lines='), fc.array(part, { minLength: 1, maxLength: 2 }))
    .map(([unit, parts]) => unit + parts.join(','));
  const headers = fc.record(
    {
      range,
      'if-range': maybe('"mine"', '"other"', date(0), date(-1000), 'never'),
      'if-match': tags(),
      'if-none-match': tags(),
      'if-modified-since': dates(),
      'if-unmodified-since': dates(),
      'cache-control': maybe('no-cache'),
    },
    { requiredKeys: [] },
  );

  const statuses = new Set();
  const request = [fc.constantFrom('/small', '/large', '/empty'), headers, fc.constantFrom('GET', 'GET', 'HEAD')];
  await fc.assert(
    fc.asyncProperty(...request, async (url, given, method) => {
      const sent = JSON.parse(JSON.stringify(given));
      const [ours, theirs] = (await Promise.all(servers.map(({ get }) => get(url, sent, method)))).map(
        ({ status, headers: got, raw }) => ({
          status,
          body: raw.toString('base64'),
          headers: status < 400 ? { ...got, date: '' } : got['content-range'],
        }),
      );
      expect(ours).toEqual(theirs);
      statuses.add(ours.status);
    }),
    { seed: 20261221, numRuns: 500 },
  );
  expect([...statuses].sort()).toEqual([200, 206, 304, 412, 416]);
});

test('a download is not resumed by date from a file that an older one has replaced', async () => {
  const root = folder({ file: 'rolled back' });
  setTime(root, 'file', TIME);
  const { get } = await listen(express().use(expressStaticGzip(root)));
  expect((await get('/file', { range: 'bytes=1-', 'if-range': date(60_000) })).status).toBe(200);
});
