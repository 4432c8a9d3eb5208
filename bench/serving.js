import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import zlib from 'node:zlib';
import { compress } from '../dist/compress/index.js';
import { fromNpm, slices } from './bundles.js';
import { drawChart } from './chart.js';
import { BROWSER, get, hasNginx, OURS, startServer, WITH_PRESET } from './contenders.js';
import { assertWrk, load } from './load.js';
import { folder, here, interleave, median, mib, peakMemory, printTable, ratioOf, stop, whole, write } from './tools.js';

const PEERS = ['express-static-gzip', 'sirv', 'st'];
const CONTENDERS = [OURS, ...PEERS, 'ceiling', 'nginx'];
const WARM_UP_SECONDS = 3;
/** Named as Vite names it, so that the preset has a hash to recognise. */
const asset = (name) => `/assets/${name}-${createHash('sha256').update(name).digest('base64url').slice(0, 8)}.js`;
const SMALL = [asset('small')];
const LARGE = [asset('large')];
const MANY = Array.from({ length: 200 }, (_, n) => asset(`chunk${n}`));
const PAGE_COUNT = 100_000;
const pageUrl = (n) => `/${n % 100}/${n}.html`;
const VIDEO = ['/video.mp4'];
const RANGE = { start: 2 ** 20, end: 2 ** 20 + 64 * 1024 };
const PLAIN = { host: 'plain', contenders: [OURS, 'sirv', 'st', 'ceiling'] };
const TRUSTING = { cache: { revalidateMs: 1000 } };
/** These rows are close, and a process keeps its own speed, so their rounds are spread over new processes. */
const AGAINST_CONTROL = { contenders: [OURS, 'express-static-gzip'], starts: 5 };
const UNCACHED = { options: { cache: false }, ...AGAINST_CONTROL };
const HEADLINE = { isCharted: true, contenders: [OURS, WITH_PRESET, ...CONTENDERS.slice(1)] };

const ROWS = [
  { name: 'One small file', urls: SMALL, ...HEADLINE },
  {
    name: 'Small file, one connection',
    urls: SMALL,
    connections: 1,
    contenders: [OURS, WITH_PRESET, 'express-static-gzip'],
  },
  { name: 'One large bundle', urls: LARGE, ...HEADLINE },
  { name: '200 files in turn', urls: MANY, ...HEADLINE },
  { name: '200 files, revalidateMs: 1000', urls: MANY, options: TRUSTING, ...HEADLINE },
  {
    name: 'An API route behind the middleware',
    urls: ['/api/users'],
    isRoute: true,
    contenders: [OURS, WITH_PRESET, 'express-static-gzip'],
  },
  { name: 'Small file, 304', urls: SMALL, isConditional: true },
  { name: 'Small file, plain node:http', urls: SMALL, ...PLAIN },
  { name: '200 files, revalidateMs: 1000, plain node:http', urls: MANY, options: TRUSTING, ...PLAIN },
  { name: 'Small file, ahead of Express', urls: SMALL, ourHost: 'ahead', contenders: [OURS, 'st', 'ceiling'] },
  {
    name: '64 KiB range of a 20 MiB video',
    urls: VIDEO,
    range: RANGE,
    ...AGAINST_CONTROL,
    contenders: [OURS, 'express-static-gzip', 'sirv'],
  },
  { name: 'Small file, enableDeltas', urls: SMALL, options: { enableDeltas: true }, contenders: [OURS, 'ceiling'] },
  { name: 'Small file, cache: false', urls: SMALL, ...UNCACHED },
  { name: '200 files, cache: false', urls: MANY, ...UNCACHED },
  {
    name: '100,000 pages at random',
    urls: [0, 1, PAGE_COUNT - 1].map(pageUrl),
    createRoot: manyPages,
    script: `function request() local n = math.random(0, ${PAGE_COUNT - 1})
      return wrk.format(nil, "/" .. n % 100 .. "/" .. n .. ".html") end`,
    // Long enough to fill the caches.
    warmUpSeconds: 20,
    ...AGAINST_CONTROL,
  },
];

export async function serving(settings) {
  assertWrk();
  if (!hasNginx)
    console.log('nginx is left out. On Debian: sudo apt-get install nginx libnginx-mod-http-brotli-static');

  const root = folder({
    [SMALL]: slices(1, 900, 900)[0],
    [LARGE]: fromNpm('echarts/dist/echarts.common.js'),
    [VIDEO]: randomBytes(20 * 2 ** 20),
    ...Object.fromEntries(slices(MANY.length, 1024, 100 * 1024).map((content, n) => [MANY[n], content])),
  });
  await compress(root, { cacheDir: here('node_modules/.cache/siblings') });

  const results = [];
  for (const row of ROWS.filter(({ name }) => name.includes(settings.rows ?? ''))) {
    console.error(`Measuring: ${row.name}`);
    results.push({ ...row, measured: await measureAll(row, row.createRoot?.() ?? root, settings) });
  }
  const ratio = (a, b) => (a && b ? ratioOf('rate', a, b).toFixed(2) : '');
  const others = [...PEERS, 'ceiling', 'nginx'].filter((name) => name !== 'nginx' || hasNginx);
  printTable(
    ['Work', 'Requests per second', ...others.map((name) => `× ${name}`), "With preset: 'vite'", 'Peak memory'],
    results.map(({ name, measured }) => [
      name,
      whole(measured[OURS].rate),
      ...others.map((other) => ratio(measured[OURS], measured[other])),
      ratio(measured[WITH_PRESET], measured[OURS]),
      mib(measured[OURS].peakMemory),
    ]),
  );
  if (!settings.rows) fs.writeFileSync(here('../docs/serving.svg'), drawChart(results.filter((row) => row.isCharted)));
}

/** Each has 2 KB, and a brotli sibling with the same time. */
function manyPages() {
  const root = folder();
  const contents = slices(1000, 2000, 2000).map((content) => [content, zlib.brotliCompressSync(content)]);
  for (let n = 0; n < PAGE_COUNT; n++) {
    const [content, compressed] = contents[n % contents.length];
    write(root, { [pageUrl(n)]: content, [`${pageUrl(n)}.br`]: compressed });
  }
  return root;
}

async function measureAll(row, root, settings) {
  const { starts = 1 } = row;
  const rounds = Math.ceil(settings.rounds / starts);
  const runs = [];
  for (let start = 0; start < starts; start++) runs.push(await measure(row, root, { ...settings, rounds }));
  const combined = (name) => {
    const samples = runs.flatMap((run) => run[name].samples);
    const peakMemory = Math.max(...runs.map((run) => run[name].peakMemory));
    return [name, { samples, rate: median(samples.map(({ rate }) => rate)), peakMemory }];
  };
  return Object.fromEntries(Object.keys(runs[0]).map(combined));
}

async function measure(row, root, { rounds, seconds }) {
  const { urls, options, range, contenders = CONTENDERS, warmUpSeconds = WARM_UP_SECONDS } = row;
  const answers = path.join(folder(), 'answers.json');
  const servers = [];
  const loads = {};
  for (const contender of contenders.filter((name) => name !== 'nginx' || hasNginx)) {
    const host = (contender === OURS && row.ourHost) || row.host;
    const server = await startServer({ contender, root, options, host, answers, hasRoute: row.isRoute });
    servers.push(server);
    const tag = row.isConditional && contender !== 'ceiling' && (await get(server.port, urls[0], BROWSER)).headers.etag;
    const headers = {
      ...BROWSER,
      ...(row.isConditional && { 'If-None-Match': tag || '"any"' }),
      ...(range && { Range: `bytes=${range.start}-${range.end - 1}` }),
    };
    // st reads no siblings: it makes gzip, and keeps it.
    const recorded = await checkAnswers(server.port, root, row, headers, contender === 'st' ? 'gzip' : 'br');
    if (contender === OURS) fs.writeFileSync(answers, JSON.stringify(recorded));

    loads[contender] = () => load(server.port, row, headers, seconds);
    await load(server.port, row, headers, warmUpSeconds);
  }
  const measured = await interleave(rounds, loads);
  measured[OURS].peakMemory = peakMemory(servers[0].child);
  for (const { child } of servers) await stop(child);
  return measured;
}

async function checkAnswers(port, root, { urls, isConditional, isRoute, range }, requestHeaders, coding) {
  const answers = [];
  for (const url of urls) {
    const { statusCode: status, headers, rawHeaders, body } = await get(port, url, requestHeaders);
    assert.equal(status, isConditional ? 304 : range ? 206 : 200);
    if (isRoute) assert.equal(`${body}`, '[]');
    else if (!isConditional) {
      assert.equal(headers['content-encoding'], range ? undefined : coding);
      const content = range ? body : (coding === 'br' ? zlib.brotliDecompressSync : zlib.gunzipSync)(body);
      assert.ok(
        content.equals(fs.readFileSync(root + url).subarray(range?.start, range?.end)),
        `wrong body for ${url}`,
      );
    }
    const pairs = rawHeaders.flatMap((name, position) =>
      position % 2 === 0 ? [[name, rawHeaders[position + 1]]] : [],
    );
    // Node and Express add these by themselves.
    answers.push({ url, status, headers: pairs.filter(([name]) => !/^(date|connection|x-powered-by)$/i.test(name)) });
  }
  return answers;
}
