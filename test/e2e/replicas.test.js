const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { compress } = require('serve-precompressed/compress');
const { findProgram } = require('../support/browser');
const { applyDelta, bundle, sha256, start } = require('../support/builds');
const { afterTest } = require('../support/cleanup');
const { folder, setTime, swapLink, until, write } = require('../support/files');
const { accepting, BROWSER, listen, request, serve } = require('../support/http');
const { codeIn } = require('../support/manual');

async function startProxy(upstreamPorts) {
  const { port, server } = await listen(() => {});
  await once(server.close(), 'close');
  const prefix = folder();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  write(prefix, {
    'nginx.conf': `daemon off; master_process off; pid nginx.pid; events {}
      http {
        access_log off; ${temporary.join(' ')}
        upstream replicas { ${upstreamPorts.map((upstream) => `server 127.0.0.1:${upstream};`).join(' ')} }
        add_header X-Cache $upstream_cache_status;
        ${codeIn('deploying', 'Proxies and CDNs', 'nginx')
          .replace('/var/cache/nginx/files', 'cache')
          .replace('127.0.0.1:3000', 'replicas')
          .replace('server {', `server { listen 127.0.0.1:${port};`)}
      }`,
  });
  const nginx = start(findProgram('nginx'), ['-p', prefix, '-c', 'nginx.conf', '-e', 'stderr'], { stdio: 'inherit' });
  afterTest(() => nginx.kill() && once(nginx, 'exit'));
  await until(() => request(port, '/none').catch(() => false));
  return port;
}

test('behind a caching proxy, each client gets a body that it can decode, and either replica revalidates it', async () => {
  const olds = [bundle('app'), `// older\n${bundle('app')}`];
  const content = `${bundle('app')}// new`;
  const url = '/app-22222222.js';
  const replicas = [];
  for (const time of ['2020-01-01', '2024-06-06']) {
    const root = folder({ [url]: content });
    setTime(root, url, time);
    await compress(root, {
      encodings: ['br', 'gzip', 'zstd'],
      previous: olds.map((old) => folder({ 'app-11111111.js': old })),
    });
    const statuses = [];
    const before = (app) =>
      app.use(url, (req, res, next) => res.on('finish', () => statuses.push(res.statusCode)) && next());
    replicas.push({
      statuses,
      ...(await serve(root, { enableZstd: true, enableDeltas: true, maxAge: '2s' }, { before })),
    });
  }
  const port = await startProxy(replicas.map((replica) => replica.port));

  const holding = (old) => ({ ...accepting('gzip, br, dcz'), 'available-dictionary': `:${sha256(old, 'base64')}:` });
  const clients = [
    ...olds.map((old) => ['dcz', holding(old), old]),
    ['br', holding('something else')],
    ['br', accepting('gzip, br, dcz')],
    ['br', BROWSER],
    ['zstd', accepting('zstd')],
    ['gzip', accepting('gzip')],
    ['identity', {}],
  ];
  const cacheStatuses = async () => {
    const seen = new Set();
    for (const [coding, headers, old] of clients) {
      const answer = await request(port, url, headers);
      expect([answer.coding, old ? applyDelta(answer.raw, old) : answer.text]).toEqual([coding, content]);
      seen.add(answer.headers['x-cache']);
    }
    return [...seen];
  };
  expect(await cacheStatuses()).toEqual(['MISS']);
  expect(await cacheStatuses()).toContain('HIT');

  // Reversed, each entry is revalidated by the replica that did not fill it.
  clients.reverse();
  for (const { statuses } of replicas) statuses.length = 0;
  await sleep(3100);
  expect(await cacheStatuses()).toEqual(['REVALIDATED']);
  for (const { statuses } of replicas) expect(statuses).toEqual([304, 304, 304, 304]);
});

test.each([
  ['from memory', {}],
  ['from disk', { cache: false }],
  ['live', { live: true }],
])('while a link swaps between releases under load, every answer is one whole version (%s)', async (_, options) => {
  const contents = [bundle('one', 100_000), bundle('two', 150_000)];
  const releases = contents.map((content) => folder({ 'app.js': content }));
  for (const release of releases) await compress(release);
  const current = path.join(folder(), 'current');
  fs.symlinkSync(releases[0], current);
  const { get, warnings } = await serve(current, options);

  let swaps = 0;
  const swapping = setInterval(() => swapLink(current, releases[++swaps % 2]), 15);
  afterTest(() => clearInterval(swapping));
  const versionsByTag = new Map();
  const browse = async (coding) => {
    for (let count = 0; count < 100; count++) {
      const { status, text, headers } = await get('/app.js', accepting(coding));
      const version = contents.indexOf(text);
      expect([status, version === -1]).toEqual([200, false]);
      expect(versionsByTag.get(headers.etag) ?? version).toBe(version);
      versionsByTag.set(headers.etag, version);
    }
  };
  await Promise.all(['br', 'gzip', 'identity', 'br', 'gzip', 'identity'].map(browse));
  expect(new Set(versionsByTag.values())).toEqual(new Set([0, 1]));
  expect(warnings).toEqual([]);
});
