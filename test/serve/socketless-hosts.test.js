const { EventEmitter, once } = require('node:events');
const fs = require('node:fs');
const serverlessExpress = require('@codegenie/serverless-express');
const express = require('express');
const peer = require('express-static-gzip');
const { createMocks } = require('node-mocks-http');
const expressStaticGzip = require('../..');
const { sha256 } = require('../support/builds');
const files = require('../support/files');
const { accepting, BROWSER } = require('../support/http');

const { DECODERS, folder, noise, openFilesIn, siblings, spyOn, text, until, withSiblings } = files;

const SCRIPT = text('script', 10_000);
const VIDEO = noise(5_000_000);
const site = () => folder({ ...withSiblings('app.js', SCRIPT), ...siblings('lone.js', SCRIPT), 'video.mp4': VIDEO });

const summary = (status, coding = 'identity', raw) => ({ status, coding, content: sha256(DECODERS[coding](raw)) });

/** A request's path and headers, then the status, coding and content of its answer. */
const SHARED_CASES = [
  ['a compressed file', '/app.js', accepting('br'), 200, 'br', SCRIPT],
  ['a range', '/video.mp4', { range: 'bytes=10-199999' }, 206, 'identity', VIDEO.subarray(10, 200_000)],
  ['a large file', '/video.mp4', BROWSER, 200, 'identity', VIDEO],
];
const OWN_CASES = [['a lone sibling, decoded', '/lone.js', {}, 200, 'identity', SCRIPT]];

describe('node-mocks-http', () => {
  async function get(middleware, url, headers) {
    const { req, res } = createMocks({ url, headers }, { eventEmitter: EventEmitter });
    const finished = once(res, 'finish');
    middleware(req, res, (error) => res.emit('error', error ?? new Error('passed on')));
    await finished;
    return summary(res.statusCode, res.getHeader('content-encoding'), res._getBuffer());
  }

  test.each(SHARED_CASES)('express-static-gzip sends %s', async (_, url, headers, status, coding, content) => {
    const answer = await get(peer(site(), { enableBrotli: true }), url, headers);
    expect(answer).toEqual({ status, coding, content: sha256(content) });
  });

  describe.each([true, false])('with cache: %s', (cache) => {
    test.each([...SHARED_CASES, ...OWN_CASES])('gets %s', async (_, url, headers, status, coding, content) => {
      const root = site();
      const answer = await get(expressStaticGzip(root, { enableBrotli: true, cache }), url, headers);
      expect(answer).toEqual({ status, coding, content: sha256(content) });
      await until(() => openFilesIn(root).length === 0);
    });
  });
});

describe("@codegenie/serverless-express, whose responses never emit 'close',", () => {
  function lambda(middleware) {
    const handler = serverlessExpress({ app: express().use(middleware), binarySettings: { isBinary: () => true } });
    return async (path, headers = BROWSER) => {
      const requestContext = { http: { method: 'GET', path, sourceIp: '127.0.0.1' } };
      const answer = await handler({ version: '2.0', rawPath: path, rawQueryString: '', headers, requestContext }, {});
      return summary(answer.statusCode, answer.headers['content-encoding'], Buffer.from(answer.body, 'base64'));
    };
  }

  test.each([...SHARED_CASES, ...OWN_CASES])('gets %s', async (_, url, headers, status, coding, content) => {
    const root = site();
    const get = lambda(expressStaticGzip(root, { enableBrotli: true }));
    expect(await get(url, headers)).toEqual({ status, coding, content: sha256(content) });
    await until(() => openFilesIn(root).length === 0);
  });

  test('has files kept in memory after more than the cache holds has been sent', async () => {
    const bodies = Object.fromEntries(Array.from({ length: 10 }, (_, n) => [`${n}.bin`, noise(1000, n)]));
    const get = lambda(expressStaticGzip(folder(bodies), { cache: { maxBytes: 3000 } }));
    for (const name of Object.keys(bodies)) await get(`/${name}`);
    const spies = [spyOn(fs.promises, 'open'), spyOn(fs, 'open'), spyOn(fs, 'createReadStream')];
    expect(await get('/9.bin')).toMatchObject({ status: 200, content: sha256(bodies['9.bin']) });
    for (const spy of spies) expect(spy).not.toHaveBeenCalled();
  });
});
