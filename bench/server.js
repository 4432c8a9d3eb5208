// One contender, in a process of its own. It prints its port.
import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import express from 'express';

const { contender, root, options, host = 'express', answers, hasRoute, tls, objects = 0 } = JSON.parse(process.argv[2]);

/** Nothing can be faster: it sets the headers that were recorded from this package, and ends with a buffer. */
function ceiling() {
  const prepare = ({ url, status, headers }) => [url, { status, headers, body: fs.readFileSync(`${root}${url}.br`) }];
  const byUrl = new Map(JSON.parse(fs.readFileSync(answers)).map(prepare));
  return (req, res) => {
    const { status, headers, body } = byUrl.get(req.url);
    res.statusCode = status;
    for (const [name, value] of headers) res.setHeader(name, value);
    res.end(status === 200 ? body : undefined);
  };
}

// Only the contender is loaded, since the size of the heap changes how often V8 collects it.
const load = async (name) => (await import(name)).default;
const middleware = await {
  'serve-precompressed': async () => (await load('../dist/index.js'))(root, { enableBrotli: true, ...options }),
  preset: async () => (await load('../dist/index.js'))(root, { preset: 'vite', ...options }),
  'express-static-gzip': async () =>
    (await load('express-static-gzip'))(root, { enableBrotli: true, orderPreference: ['br'] }),
  sirv: async () => (await load('sirv'))(root, { brotli: true, gzip: true, etag: true }),
  st: async () => (await load('st'))({ path: root }),
  ceiling,
}[contender]();

const app = express();
// Stands in for an app's own code and data.
app.locals.objects = Array.from({ length: objects }, (_, index) => ({ name: `object ${index}`, list: [index] }));
const handler = {
  express: () => app.use(middleware),
  plain: () => (req, res) => middleware(req, res, () => res.writeHead(404).end()),
  ahead: () => (req, res) => middleware(req, res, (error) => (error ? res.writeHead(500).end() : app(req, res))),
}[host]();

if (hasRoute) app.get('/api/users', (req, res) => res.json([]));

const server = tls
  ? https.createServer({ ...tls, pskCallback: () => Buffer.from(tls.secret) }, handler)
  : http.createServer(handler);
server.listen(0, '127.0.0.1', () => console.log(server.address().port));
