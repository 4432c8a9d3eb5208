// Runs the manual's upload script with the real AWS CLI, against SeaweedFS on loopback.
const { once } = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const { openPage } = require('../support/browser');
const { start } = require('../support/builds');
const { afterTest } = require('../support/cleanup');
const { folder, gzip, list, noise, PROJECT, read, until, write } = require('../support/files');
const { INSTALLING_MS, run } = require('../support/install');
const { APP, configFor, project, runCommands, startVite, succeeds } = require('../support/projects');

const KEYS = { accessKey: 'made-up-key', secretKey: 'made-up-secret' };
const IDENTITIES = [
  { name: 'uploader', credentials: [KEYS], actions: ['Admin', 'Read', 'Write', 'List'] },
  { name: 'anonymous', actions: ['Read'] },
];
const PARTS = ['s3', 'master', 'volume', 'filer'];
const PORT_FLAGS = PARTS.flatMap((part) => [`-${part}.port`, `-${part}.port.grpc`]);
const YEAR = 'public, max-age=31536000, immutable';

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => net.createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** Resolves to the endpoint's URL. */
async function startStore() {
  const weed = run(PROJECT, path.join(PROJECT, '.ci/install-seaweedfs')).trimEnd();
  const home = folder({ 's3.json': JSON.stringify({ identities: IDENTITIES }) });
  const ports = await freePorts(PORT_FLAGS.length);
  const flags = [
    ...['-ip=127.0.0.1', '-ip.bind=127.0.0.1', '-master.telemetry=false'],
    ...[`-dir=${home}`, '-master.volumeSizeLimitMB=8', '-volume.max=32', '-volume.minFreeSpace=0'],
    ...['-s3', '-s3.config=s3.json', '-s3.port.iceberg=0'],
    ...[`-s3.localSocket=${home}/s3.sock`, `-filer.localSocket=${home}/filer.sock`],
    ...PORT_FLAGS.map((flag, position) => `${flag}=${ports[position]}`),
  ];
  start(weed, [`-logdir=${home}`, 'server', ...flags], { cwd: home, stdio: 'ignore' });
  // SeaweedFS has no flag for where these sockets go.
  const sockets = PARTS.map((part, position) => `/tmp/seaweedfs-${part}-grpc-${ports[2 * position + 1]}.sock`);
  afterTest(() => sockets.forEach((socket) => fs.rmSync(socket, { force: true })));
  const endpoint = `http://127.0.0.1:${ports[0]}`;
  await until(() => fetch(endpoint).then(Boolean, () => false));
  return endpoint;
}

/** Debian's CLI with an empty environment, so that it finds no real account and asks no metadata service. */
const awsFor = (endpoint) => `#!/bin/sh
  exec env -i HOME='${folder()}' AWS_EC2_METADATA_DISABLED=true AWS_DEFAULT_REGION=us-east-1 \\
    AWS_ACCESS_KEY_ID=${KEYS.accessKey} AWS_SECRET_ACCESS_KEY=${KEYS.secretKey} \\
    /usr/bin/aws --endpoint-url ${endpoint} "$@"`;

test(
  'a returning browser gets the second release, and keeps the unchanged files of the first',
  async () => {
    const endpoint = await startStore();
    const aws = awsFor(endpoint);
    const root = project({
      ...APP,
      ...configFor('vite', "base: './', build: { sourcemap: true }"),
      'public/world.map.png': noise(500),
      'public/old.js.map.gz': gzip('source'),
      'aws.sh': aws,
    });
    run(root, 'sh', 'aws.sh', 's3', 'mb', 's3://my-bucket');
    const urlOf = (name) => `${endpoint}/my-bucket/${name}`;
    const { page, codings, errors } = await openPage();

    for (const title of ['first', 'second']) {
      await succeeds(startVite(write(root, { 'src/lazy.js': APP['src/lazy.js'].replace('ready', title) }), 'build'));
      const { stdout } = await runCommands(root, 'compressing', 'Object stores', { aws });
      const uploads = [...stdout.matchAll(/upload: \S+ to s3:\/\/my-bucket\/(\S+)/g)].map(([, name]) => name);
      expect(uploads.slice(uploads.indexOf('index.html'))).toEqual(['index.html', 'index.html']);

      for (const name of list(path.join(root, 'dist'))) {
        const response = await fetch(urlOf(name));
        const body = Buffer.from(await response.arrayBuffer());
        const found = response.ok ? { body, cacheControl: response.headers.get('cache-control') } : response.status;
        const published = {
          body: read(root, `dist/${name}`),
          cacheControl: /^assets\//.test(name) ? YEAR : 'no-cache',
        };
        expect([name, found]).toEqual([name, /\.map(?:\.gz)?$/.test(name) ? 404 : published]);
      }

      await page.goto('about:blank');
      await page.goto(urlOf('index.html'));
      await until(async () => (await page.title()) !== 'loading');
      expect(await page.title()).toBe(title);
      expect(await page.evaluate(() => getComputedStyle(document.body).color)).toBe('rgb(255, 0, 0)');
    }

    const loaded = await page.evaluate(() => performance.getEntriesByType('resource').map((entry) => entry.toJSON()));
    expect(loaded.filter(({ name }) => name.endsWith('.css'))).toMatchObject([{ transferSize: 0 }]);
    const site = Object.entries(codings).filter(([name]) => name.startsWith('/my-bucket/'));
    expect([new Set(site.map(([, coding]) => coding)), errors]).toEqual([new Set(['br']), []]);
  },
  INSTALLING_MS,
);
