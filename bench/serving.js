import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import zlib from 'node:zlib';
import { compress } from '../dist/compress/index.js';
import { fromNpm, slices } from './bundles.js';
import { drawChart } from './chart.js';
import { BROWSER, get, hasNginx, OURS, startServer } from './contenders.js';
import { findProgram, folder, here, interleave, pinned, printTable, ratioOf, run, stop, whole } from './tools.js';

const PEERS = ['express-static-gzip', 'sirv', 'st'];
const CONTENDERS = [OURS, ...PEERS, 'ceiling', 'nginx'];
const WARM_UP_SECONDS = 3;
const SMALL = ['/small.js'];
const LARGE = ['/large.js'];
const MANY = Array.from({ length: 200 }, (_, n) => `/assets/${n}.js`);
const VIDEO = ['/video.mp4'];
const RANGE = { start: 2 ** 20, end: 2 ** 20 + 64 * 1024 };
const PLAIN = { host: 'plain', contenders: [OURS, 'sirv', 'st', 'ceiling'] };
const TRUSTING = { cache: { revalidateMs: 1000 } };
const UNCACHED = { options: { cache: false }, contenders: [OURS, 'express-static-gzip'] };

const ROWS = [
  { name: 'One small file', urls: SMALL, isCharted: true },
  { name: 'One large bundle', urls: LARGE, isCharted: true },
  { name: '200 files in turn', urls: MANY, isCharted: true },
  { name: '200 files, revalidateMs: 1000', urls: MANY, options: TRUSTING, isCharted: true },
  { name: 'Small file, 304', urls: SMALL, isConditional: true },
  { name: 'Small file, plain node:http', urls: SMALL, ...PLAIN },
  { name: '200 files, revalidateMs: 1000, plain node:http', urls: MANY, options: TRUSTING, ...PLAIN },
  { name: 'Small file, ahead of Express', urls: SMALL, ourHost: 'ahead', contenders: [OURS, 'st', 'ceiling'] },
  {
    name: '64 KiB range of a 20 MiB video',
    urls: VIDEO,
    range: RANGE,
    contenders: [OURS, 'express-static-gzip', 'sirv'],
  },
  { name: 'Small file, enableDeltas', urls: SMALL, options: { enableDeltas: true }, contenders: [OURS, 'ceiling'] },
  { name: 'Small file, cache: false', urls: SMALL, ...UNCACHED },
  { name: 'Large bundle, cache: false', urls: LARGE, ...UNCACHED },
  { name: '200 files, cache: false', urls: MANY, ...UNCACHED },
];

export async function serving(settings) {
  if (!findProgram('wrk')) throw new Error('wrk is missing. On Debian: sudo apt-get install wrk');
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
    results.push({ ...row, measured: await measure(row, root, settings) });
  }
  printTable(
    ['Requests per second', ...CONTENDERS, 'To the fastest peer', 'Of the ceiling'],
    results.map(({ name, measured }) => {
      const against = (others) => {
        const ratios = others
          .filter((other) => measured[other])
          .map((other) => ratioOf('rate', measured[OURS], measured[other]));
        return ratios.length > 0 ? Math.min(...ratios).toFixed(2) : '';
      };
      const rates = CONTENDERS.map((contender) => (measured[contender] ? whole(measured[contender].rate) : ''));
      return [name, ...rates, against(PEERS), against(['ceiling'])];
    }),
  );
  if (!settings.rows) fs.writeFileSync(here('../docs/serving.svg'), drawChart(results.filter((row) => row.isCharted)));
}

async function measure(row, root, { rounds, seconds }) {
  const { urls, options, range, contenders = CONTENDERS } = row;
  const answers = path.join(folder(), 'answers.json');
  const servers = [];
  const loads = {};
  for (const contender of contenders.filter((name) => name !== 'nginx' || hasNginx)) {
    const host = (contender === OURS && row.ourHost) || row.host;
    const server = await startServer({ contender, root, options, host, answers });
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

    loads[contender] = () => load(server.port, urls, headers, seconds);
    await load(server.port, urls, headers, WARM_UP_SECONDS);
  }
  const measured = await interleave(rounds, loads);
  for (const { child } of servers) await stop(child);
  return measured;
}

async function checkAnswers(port, root, { urls, isConditional, range }, requestHeaders, coding) {
  const answers = [];
  for (const url of urls) {
    const { statusCode: status, headers, rawHeaders, body } = await get(port, url, requestHeaders);
    assert.equal(status, isConditional ? 304 : range ? 206 : 200);
    if (!isConditional) {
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

async function load(port, urls, headers, seconds) {
  const inTurn = `local requests, turn = {}, 0
    function init() for n, url in ipairs({ "${urls.join('", "')}" }) do requests[n] = wrk.format(nil, url) end end
    function request() turn = turn % #requests + 1; return requests[turn] end`;
  const flags = [
    ...Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]),
    ...(urls.length > 1 ? ['-s', path.join(folder({ 'in-turn.lua': inTurn }), 'in-turn.lua')] : []),
  ];
  const { output } = await run(
    pinned(1, ['wrk', '-t1', '-c32', `-d${seconds}s`, ...flags, `http://127.0.0.1:${port}${urls[0]}`]),
  );
  assert.doesNotMatch(output, /Non-2xx|Socket errors/);
  return { rate: Number(/Requests\/sec:\s*([\d.]+)/.exec(output)[1]) };
}
