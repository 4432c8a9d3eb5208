// A user's test that replaces `fs` with memfs, whose read streams ignore the `fs` option.
jest.mock('fs', () => require('memfs').fs);
const { once } = require('node:events');
const http = require('node:http');
const { vol } = require('memfs');
const expressStaticGzip = require('../../..');
const { afterTest } = require('../../support/cleanup');

test.each([
  [undefined, 200, '0123456789'],
  ['bytes=0-4', 206, '01234'],
  ['bytes=3-5', 206, '345'],
  ['bytes=-2', 206, '89'],
])('with memfs, Range: %s is a %i', async (range, ...expected) => {
  vol.fromJSON({ '/site/a.txt': '0123456789' });
  const files = expressStaticGzip('/site', { cache: false });
  const server = http.createServer((req, res) => files(req, res, (error) => res.writeHead(500).end(`${error}`)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterTest(() => server.close().closeAllConnections());
  const response = await fetch(`http://127.0.0.1:${server.address().port}/a.txt`, {
    headers: range && { range },
    signal: AbortSignal.timeout(10_000),
  });
  expect([response.status, await response.text()]).toEqual(expected);
});
