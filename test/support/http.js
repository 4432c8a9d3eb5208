const { once } = require('node:events');
const http = require('node:http');
const net = require('node:net');
const { buffer } = require('node:stream/consumers');
const { setTimeout: sleep } = require('node:timers/promises');
const express = require('express');
const expressStaticGzip = require('../..');
const { afterTest } = require('./cleanup');
const { DECODERS, folder } = require('./files');

const BROWSER = { 'accept-encoding': 'gzip, deflate, br, zstd' };
const accepting = (codings) => ({ 'accept-encoding': codings });

/** Sends the path exactly as written, which supertest would normalise, and keeps the bytes on the wire. */
async function request(port, path, headers = BROWSER, method = 'GET') {
  const [response] = await once(
    http.request({ host: '127.0.0.1', port, path, headers, method, agent: false }).end(),
    'response',
  );
  const raw = await buffer(response);
  const coding = response.headers['content-encoding'] ?? 'identity';
  return {
    status: response.statusCode,
    headers: response.headers,
    coding,
    raw,
    get body() {
      return DECODERS[coding](raw);
    },
    get text() {
      return this.body.toString();
    },
  };
}

async function listen(handler) {
  const server = http.createServer({ maxHeaderSize: 64 * 1024 }, handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  afterTest(() => {
    server.closeAllConnections();
    server.close();
  });
  const { port } = server.address();
  return { server, port, get: (...args) => request(port, ...args) };
}

/**
 * An Express app around the middleware, with brotli on. What is passed on gets a 404 that says so, and an error gets
 * its status and a page of the app's. `files` is a table of files or an existing root.
 */
async function serve(files, options = {}, { mount = '/', before, after } = {}) {
  const root = typeof files === 'string' ? files : folder(files);
  const warnings = [];
  const middleware = expressStaticGzip(root, {
    enableBrotli: true,
    onWarning: (warning) => warnings.push(warning),
    ...options,
  });
  const app = express();
  before?.(app);
  app.use(mount, middleware);
  after?.(app);
  app.use((req, res) => res.status(404).end(`passed on ${req.url}`));
  // eslint-disable-next-line no-unused-vars -- Express knows an error handler by its four parameters
  app.use((error, req, res, next) => res.status(error.status ?? 500).end(`app error: ${error.message}`));
  // File times are coarse. After this, a change is certain to be dated later than start-up.
  await sleep(15);
  const codes = () => warnings.map(({ code }) => code.replace('SERVE_PRECOMPRESSED_', ''));
  return { ...(await listen(app)), root, middleware, warnings, codes };
}

/** A client that asks for `paths` on one connection and then reads nothing. */
async function stall(port, ...paths) {
  const socket = net.connect(port, '127.0.0.1').on('error', () => {});
  afterTest(() => socket.destroy());
  socket.write(paths.map((path) => `GET ${path} HTTP/1.1\r\nHost: test\r\n\r\n`).join(''));
  await once(socket, 'readable');
  return socket;
}

module.exports = { BROWSER, accepting, request, listen, serve, stall };
