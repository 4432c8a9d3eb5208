// A disk that keeps whole seconds, imitated by changing what `fs` gives. The clock stands still within one tick.
const fs = require('node:fs');
const { buffer } = require('node:stream/consumers');
const zlib = require('node:zlib');
const expressStaticGzip = require('../../..');
const { alterStats, folder, noise, spyOn, write } = require('../../support/files');
const { accepting, serve } = require('../../support/http');
const { listenOver } = require('../../support/transports');

/** Stored blocks, so that contents of one size give siblings of one size. */
const gzip = (content) => zlib.gzipSync(content, { level: 0 });
const TICK = Date.UTC(2030, 0);
const [OLD, NEW] = ['"state":"starting"', '"state":"finished"'];

async function onCoarseDisk(times = { mtimeMs: TICK, ctimeMs: TICK }) {
  await alterStats(
    () => times,
    () => times,
  );
  return spyOn(Date, 'now').mockReturnValue(TICK + 500);
}

describe.each([
  ['whole seconds', undefined],
  ['FAT, whose ctime is the time of creation', { mtimeMs: TICK, ctimeMs: TICK - 60_010 }],
])('with %s', (_, times) => {
  describe.each([{}, { cache: false }, { etag: false }])('and %j, a rewrite at the same size', (options) => {
    test.each([
      ['within the tick', 900],
      ['after the tick', 5000],
    ])('of an original shows %s', async (_, laterMs) => {
      const clock = await onCoarseDisk(times);
      const { get, root } = await serve({ 'status.json': OLD }, options);
      const { text, headers } = await get('/status.json');
      write(root, { 'status.json': NEW });
      clock.mockReturnValue(TICK + laterMs);
      const next = await get('/status.json', headers.etag ? { 'if-none-match': headers.etag } : {});
      expect([text, next.text]).toEqual([OLD, NEW]);
    });

    test.each([
      ['a sibling and its original', { a: NEW, 'a.gz': gzip(NEW) }, 'gzip', NEW],
      ['an original beside its sibling', { a: NEW }, 'identity', NEW],
      ['a sibling beside its original', { 'a.gz': gzip(NEW) }, 'identity', OLD],
    ])('of %s shows', async (_, changes, coding, text) => {
      const clock = await onCoarseDisk(times);
      const { get, root } = await serve({ a: OLD, 'a.gz': gzip(OLD) }, options);
      expect(await get('/a')).toMatchObject({ coding: 'gzip', text: OLD });
      write(root, changes);
      clock.mockReturnValue(TICK + 5000);
      expect(await get('/a')).toMatchObject({ coding, text });
    });
  });
});

test('an older sibling is compared again while its original may still change unseen', async () => {
  const root = folder({ a: OLD, 'a.gz': gzip(OLD) });
  const { ino } = fs.statSync(`${root}/a`);
  const times = (stats) => ({ mtimeMs: TICK, ctimeMs: stats.ino === ino ? TICK : TICK - 9000 });
  await alterStats(times, times);
  spyOn(Date, 'now').mockReturnValue(TICK + 500);
  const { get } = await serve(root);
  expect((await get('/a')).coding).toBe('gzip');
  write(root, { a: NEW });
  expect(await get('/a')).toMatchObject({ coding: 'identity', text: NEW });
});

test.each([
  ['a file', 'a', (bytes) => bytes],
  ['a decoded file', 'a.gz', gzip],
])('%s that is overwritten during its download is cut off', async (_, name, encode) => {
  await onCoarseDisk();
  const root = folder({ [name]: encode(noise(2 ** 21)) });
  const middleware = expressStaticGzip(root, { onWarning: () => {} });
  const { body } = await (await listenOver('HTTP/1.1', (req, res) => middleware(req, res, () => {}))).open('/a');
  fs.writeFileSync(`${root}/${name}`, encode(noise(2 ** 21, 'other')), { flag: 'r+' });
  await expect(buffer(body)).rejects.toThrow('aborted');
});

test.each([
  ['once its tick has passed', { mtimeMs: TICK - 3000, ctimeMs: TICK - 3000 }],
  ['at once if only its mtime was set to a whole second', { mtimeMs: TICK, ctimeMs: TICK + 400.5 }],
])('a file is cached %s', async (_, times) => {
  await onCoarseDisk(times);
  const { get } = await serve({ a: OLD });
  await get('/a');
  const spies = [spyOn(fs.promises, 'open'), spyOn(fs, 'createReadStream')];
  expect((await get('/a', accepting('identity'))).text).toBe(OLD);
  for (const spy of spies) expect(spy).not.toHaveBeenCalled();
});
