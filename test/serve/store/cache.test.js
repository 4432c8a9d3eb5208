const { once } = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const net = require('node:net');
const { buffer, text: readText } = require('node:stream/consumers');
const { setTimeout: sleep } = require('node:timers/promises');
const { afterTest } = require('../../support/cleanup');
const {
  folder,
  gzip,
  noise,
  openFilesIn,
  spyOn,
  swapLink,
  text,
  until,
  withSiblings,
  write,
} = require('../../support/files');
const { BROWSER, serve, stall } = require('../../support/http');

const SCRIPT = text('script');
const MIB = 2 ** 20;
/** More than a loopback connection's buffers take in, so a client that does not read holds the response up. */
const LARGE = 24 * MIB;

test('GET, HEAD and 304 come from memory after one read', async () => {
  const { get } = await serve(withSiblings('a.js', SCRIPT));
  const { etag } = (await get('/a.js')).headers;
  const spies = [spyOn(fs.promises, 'open'), spyOn(fs, 'createReadStream')];
  expect((await get('/a.js')).text).toBe(SCRIPT);
  expect((await get('/a.js', BROWSER, 'HEAD')).status).toBe(200);
  expect((await get('/a.js', { ...BROWSER, 'if-none-match': etag })).status).toBe(304);
  for (const spy of spies) expect(spy).not.toHaveBeenCalled();
});

test.each([false, { maxFileBytes: 10 }, { maxBytes: 10 }])(
  'cache: %j streams the file, and hashes it once',
  async (cache) => {
    const { get } = await serve({ 'a.js': SCRIPT }, { cache });
    const [open, stream] = [spyOn(fs.promises, 'open'), spyOn(fs, 'createReadStream')];
    for (let round = 0; round < 3; round++) expect((await get('/a.js')).text).toBe(SCRIPT);
    expect([open.mock.calls.length, stream.mock.calls.length]).toEqual([1, 3]);
  },
);

test('requests that arrive together share one stat and one read', async () => {
  const { port } = await serve({ 'a.js': 'body' });
  const [stat, open] = [spyOn(fs, 'stat'), spyOn(fs.promises, 'open')];
  const socket = net.connect(port, '127.0.0.1');
  const request = (connection) => `GET /a.js HTTP/1.1\r\nHost: test\r\nConnection: ${connection}\r\n\r\n`;
  socket.write(request('keep-alive').repeat(9) + request('close'));
  expect((await readText(socket)).match(/\r\nbody/g)).toHaveLength(10);
  expect([stat.mock.calls.length, open.mock.calls.length]).toEqual([1, 1]);
});

test('a request never gets the result of a stat begun before it arrived', async () => {
  const { get, root } = await serve({ 'a.js': 'old' });
  await get('/a.js');
  const realStat = fs.stat;
  let deliver;
  spyOn(fs, 'stat').mockImplementationOnce((file, done) =>
    realStat(file, (...result) => (deliver = () => done(...result))),
  );
  const early = get('/a.js');
  await until(() => deliver);
  write(root, { 'a.js': 'newer' });
  expect((await get('/a.js')).text).toBe('newer');
  deliver();
  expect(['old', 'newer']).toContain((await early).text);
});

test('revalidateMs trusts a body for that long, but not a miss', async () => {
  const patient = await serve({ 'a.js': 'old' }, { cache: { revalidateMs: 600_000 } });
  const brief = await serve(patient.root, { cache: { revalidateMs: 20 } });
  await Promise.all([patient.get('/a.js'), patient.get('/b.js'), brief.get('/a.js')]);
  write(patient.root, { 'a.js': 'newer', 'b.js': 'b' });
  await sleep(30);
  expect([(await patient.get('/a.js')).text, (await patient.get('/b.js')).text]).toEqual(['old', 'b']);
  expect((await brief.get('/a.js')).text).toBe('newer');
  expect((await patient.get('/a.js', { range: 'bytes=1-' })).text).toBe('ewer');
});

test('the least recently used body makes way', async () => {
  const { get, root } = await serve({ a: noise(400), b: noise(400), c: noise(400) }, { cache: { maxBytes: 1000 } });
  for (const name of 'abac') await get(`/${name}`);
  const open = spyOn(fs.promises, 'open');
  for (const name of 'acb') await get(`/${name}`);
  expect(open.mock.calls.map(([file]) => file)).toEqual([`${root}/b`]);
});

test.each([[['/a']], [['/streamed', '/a']]])(
  'a body counts against maxBytes while a client of %j holds it',
  async (paths) => {
    const files = { a: Buffer.alloc(LARGE), b: Buffer.alloc(LARGE), streamed: Buffer.alloc(LARGE + 1) };
    const { get, port } = await serve(files, { cache: { maxBytes: 1.5 * LARGE, maxFileBytes: LARGE } });
    await get('/a', {}, 'HEAD');
    const client = await stall(port, ...paths);
    const stream = spyOn(fs, 'createReadStream');
    const isStreamed = async () => {
      stream.mockClear();
      expect((await get('/b')).raw).toHaveLength(LARGE);
      return stream.mock.calls.length > 0;
    };
    expect(await isStreamed()).toBe(true);
    client.destroy();
    await until(async () => !(await isStreamed()));
  },
);

test('100 aborted downloads leave no file open', async () => {
  const zeros = Buffer.alloc(LARGE);
  const { port, root, get } = await serve({ big: zeros, 'lone.gz': gzip(Buffer.concat([noise(MIB), zeros])) });
  const requests = [['/big'], ['/lone'], ['/big', '/big', '/lone']];
  const clients = await Promise.all(Array.from({ length: 100 }, (_, n) => stall(port, ...requests[n % 3])));
  expect(openFilesIn(root).length).toBeGreaterThan(50);
  for (const client of clients) client.destroy();
  for (const path of ['/big', '/lone']) {
    const hasty = net.connect(port, '127.0.0.1', () =>
      hasty.write(`GET ${path} HTTP/1.1\r\nHost: test\r\n\r\n`, () => hasty.destroy()),
    );
  }
  expect((await get('/big')).raw).toHaveLength(LARGE);
  await until(() => openFilesIn(root).length === 0);
});

describe.each([true, false])('with cache: %s', (cache) => {
  test('a file made longer, then deleted, shows on the next request', async () => {
    const { get, root } = await serve({ 'a.js': 'short' }, { cache });
    await get('/a.js');
    fs.appendFileSync(`${root}/a.js`, ' and longer');
    expect((await get('/a.js')).text).toBe('short and longer');
    fs.rmSync(`${root}/a.js`);
    expect((await get('/a.js')).status).toBe(404);
  });

  test('every answer is one whole version while releases swap', async () => {
    const versions = [text('one', 50), text('two', 9000)];
    const parent = folder();
    swapLink(`${parent}/current`, '0');
    write(parent, withSiblings('0/a.js', versions[0]));
    const { get } = await serve(`${parent}/current`, { cache });
    write(parent, withSiblings('1/a.js', versions[1]));
    let swaps = 0;
    const timer = setInterval(() => swapLink(`${parent}/current`, `${++swaps % 2}`), 4);
    afterTest(() => clearInterval(timer));

    const bodyByTag = new Map();
    const client = async (headers) => {
      for (let round = 0; round < 60; round++) {
        const response = await get('/a.js', headers);
        expect(versions).toContain(response.text);
        expect(bodyByTag.get(response.headers.etag) ?? response.text).toBe(response.text);
        bodyByTag.set(response.headers.etag, response.text);
      }
    };
    await Promise.all([BROWSER, BROWSER, {}, {}].map(client));
    expect(new Set(bodyByTag.values()).size).toBe(2);
  });

  test('a file that grows all the time can be fetched', async () => {
    const { get, root } = await serve({ log: 'x' }, { cache });
    const timer = setInterval(() => fs.appendFileSync(`${root}/log`, 'x'), 1);
    afterTest(() => clearInterval(timer));
    for (let round = 0; round < 5; round++) expect((await get('/log')).text).toMatch(/^x+$/);
  });
});

describe('during a long download', () => {
  async function download(change) {
    const { port, root } = await serve({ big: Buffer.alloc(LARGE) });
    const [response] = await once(http.get({ host: '127.0.0.1', port, path: '/big', agent: false }), 'response');
    change(`${root}/big`);
    return buffer(response);
  }

  test.each([
    ['replacing', (file) => fs.renameSync(`${folder({ next: 'next' })}/next`, file)],
    ['appending to', (file) => fs.appendFileSync(file, 'more')],
  ])('%s the file does no harm', async (_, change) => {
    expect((await download(change)).equals(Buffer.alloc(LARGE))).toBe(true);
  });

  test.each([
    ['overwriting', (file) => fs.writeFileSync(file, Buffer.alloc(LARGE, 1))],
    ['cutting', (file) => fs.truncateSync(file, 10)],
  ])('%s the file ends the connection', async (_, change) => {
    await expect(download(change)).rejects.toThrow('aborted');
  });
});

test('many small files push out the record of a small file, but not that of a large one', async () => {
  // Long paths weigh more, so that fewer files fill the table.
  const deep = `${'d'.repeat(250)}/`.repeat(14);
  const names = Array.from({ length: 1900 }, (_, n) => `${deep}${n}`);
  const { get, root } = await serve({
    small: 'a',
    large: noise(100_000),
    ...Object.fromEntries(names.map((name) => [name, ''])),
  });
  for (const name of ['small', 'large', ...names]) await get(`/${name}`);
  const open = spyOn(fs.promises, 'open');
  expect([(await get('/large')).raw.length, (await get('/small')).text]).toEqual([100_000, 'a']);
  expect(open.mock.calls.map(([file]) => file)).toEqual([`${root}/small`]);
});
