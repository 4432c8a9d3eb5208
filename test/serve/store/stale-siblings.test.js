const fs = require('node:fs');
const zlib = require('node:zlib');
const { afterTest } = require('../../support/cleanup');
const {
  brotli,
  failCall,
  folder,
  gzip,
  setTime,
  siblings,
  spyOn,
  text,
  withSiblings,
  write,
  zstd,
} = require('../../support/files');
const { accepting, serve } = require('../../support/http');

const OLD = text('old');
const NEW = text('new');

/** An original that differs from its siblings, and is `newerByMs` newer. */
function staleRoot(newerByMs, files = siblings('a.js', OLD)) {
  const root = folder({ 'a.js': NEW, ...files });
  for (const name of Object.keys(files)) setTime(root, name, 1e12);
  setTime(root, 'a.js', 1e12 + newerByMs);
  return root;
}

describe.each([{}, { cache: false }, { live: true }])('with %j', (mode) => {
  test('a page filled in before start-up is sent as it is now, with one warning', async () => {
    const { get, warnings, root } = await serve(staleRoot(5000), mode);
    for (let round = 0; round < 2; round++) expect(await get('/a.js')).toMatchObject({ coding: 'identity', text: NEW });
    expect(warnings).toEqual([
      expect.objectContaining({ code: 'SERVE_PRECOMPRESSED_STALE_SIBLING', path: `${root}/a.js.br` }),
    ]);
  });

  test('each change to the original shows at once, and warns once', async () => {
    const { get, root, codes, middleware } = await serve(withSiblings('a.js', OLD), mode);
    expect((await get('/a.js')).coding).toBe('br');
    for (const content of [NEW, `${NEW} and longer`]) {
      setTime(write(root, { 'a.js': content }), 'a.js', 1000);
      await middleware.refresh();
      expect([(await get('/a.js')).text, (await get('/a.js')).text]).toEqual([content, content]);
    }
    expect(codes()).toEqual(['STALE_SIBLING', 'STALE_SIBLING']);
    write(root, withSiblings('a.js', NEW));
    expect(await get('/a.js')).toMatchObject({ coding: 'br', text: NEW });
  });

  test('a half-written sibling gives way to the next candidate until it is whole', async () => {
    const { get, root, codes } = await serve(withSiblings('a.js', OLD), mode);
    for (const bytes of [
      '',
      brotli(OLD).subarray(0, 20),
      brotli(OLD).subarray(0, -1),
      Buffer.concat([brotli(OLD), brotli(OLD)]),
    ]) {
      write(root, { 'a.js.br': bytes });
      expect(await get('/a.js')).toMatchObject({ coding: 'gzip', text: OLD });
    }
    expect(codes()).toEqual(['DAMAGED_SIBLING']);
    write(root, { 'a.js.br': brotli(OLD) });
    expect((await get('/a.js')).coding).toBe('br');
  });

  test('an unreadable sibling gives way to the next candidate', async () => {
    const { get, codes } = await serve(withSiblings('a.js', OLD), mode);
    const failing = failCall('open', /\.br$/, 'EACCES');
    expect(await get('/a.js')).toMatchObject({ coding: 'gzip', text: OLD });
    expect(codes()).toEqual(['UNREADABLE']);
    failing.mockRestore();
    expect((await get('/a.js')).coding).toBe('br');
  });
});

test.each([
  ['auto', 900, OLD],
  ['auto', 1100, NEW],
  ['auto', -900, OLD],
  ['auto', -1100, NEW],
  ['always', 0, NEW],
  ['never', 5000, OLD],
])("verify: '%s' with an original newer by %i ms", async (verify, newerByMs, body) => {
  const { get } = await serve(staleRoot(newerByMs), { verify });
  expect((await get('/a.js')).text).toBe(body);
});

describe('an older file that takes the place of an original before start-up', () => {
  test('is sent, with a warning', async () => {
    const { get, codes } = await serve(staleRoot(-60_000));
    expect([(await get('/a.js')).text, codes()]).toEqual([NEW, ['STALE_SIBLING']]);
  });

  test('is sent when it is on another device, whatever its time', async () => {
    const mounted = `/dev/shm/serve-precompressed-${process.pid}.js`;
    afterTest(() => fs.rmSync(mounted));
    fs.writeFileSync(mounted, NEW);
    const root = folder(siblings('a.js', OLD));
    fs.symlinkSync(mounted, `${root}/a.js`);
    for (const name of ['a.js', 'a.js.br', 'a.js.gz']) setTime(root, name, 1e12);
    expect((await (await serve(root)).get('/a.js')).text).toBe(NEW);
  });

  test.each([
    ['is empty, and so only stands in for its sibling', 0],
    ['is above 32 MiB', 32 * 2 ** 20 + 1],
  ])('causes no comparison if it %s', async (_, size) => {
    const root = staleRoot(0);
    fs.truncateSync(`${root}/a.js`, size);
    setTime(root, 'a.js', 1e12 - 60_000);
    const { get, warnings } = await serve(root);
    expect([(await get('/a.js')).text, warnings]).toEqual([OLD, []]);
  });
});

test('an empty sibling is compared even when it is old', async () => {
  const { get } = await serve(staleRoot(0, { 'a.js.br': '' }));
  expect((await get('/a.js')).text).toBe(NEW);
});

test('times alone do not make a sibling stale, and it is compared once', async () => {
  const { get, warnings, root } = await serve(staleRoot(60_000, siblings('a.js', NEW)));
  const open = spyOn(fs.promises, 'open');
  const responses = [...(await Promise.all([get('/a.js'), get('/a.js'), get('/a.js')])), await get('/a.js')];
  expect([responses.map(({ coding }) => coding), warnings]).toEqual([['br', 'br', 'br', 'br'], []]);
  expect(open.mock.calls.filter(([file]) => file === `${root}/a.js`)).toHaveLength(1);
});

test('a coding that cannot be decoded is skipped while its original is newer', async () => {
  const customCompressions = [{ encodingName: 'mine', fileExtension: 'mine' }];
  const { get, root } = await serve(staleRoot(5000, { 'a.js.mine': 'opaque' }), { customCompressions });
  expect((await get('/a.js', accepting('mine'))).coding).toBe('identity');
  setTime(root, 'a.js.mine', 1e12 + 5000);
  expect((await get('/a.js', accepting('mine'))).coding).toBe('mine');
});

test("decoding a sibling that expands without end stops at its original's length", async () => {
  const member = gzip(Buffer.alloc(2 ** 24));
  const bomb = Buffer.concat(Array(1000).fill(member));
  const { get } = await serve({ 'a.bin': Buffer.alloc(1000), 'a.bin.gz': bomb }, { verify: 'always' });
  const push = spyOn(zlib.Gunzip.prototype, 'push');
  expect(await get('/a.bin')).toMatchObject({ coding: 'identity', raw: Buffer.alloc(1000) });
  expect(push.mock.calls.length).toBeGreaterThan(0);
  expect(push.mock.calls.length).toBeLessThan(10);
});

describe('zstd', () => {
  const options = { enableZstd: true, orderPreference: ['zstd'] };
  /** One frame with one raw block, asking for the given window. */
  const frame = (windowByte, content) =>
    Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0, windowByte, (content.length << 3) | 1, 0, 0, ...Buffer.from(content)]);
  const EIGHT_MIB = 13 << 3;

  test.each([
    ['8 MiB is sent', () => frame(EIGHT_MIB, 'ab'), 'zstd', []],
    ['9 MiB is skipped', () => frame(EIGHT_MIB + 1, 'ab'), 'gzip', ['ZSTD_WINDOW']],
    [
      '128 MiB in a later frame is skipped',
      () => Buffer.concat([frame(0, 'a'), frame(17 << 3, 'b')]),
      'gzip',
      ['ZSTD_WINDOW'],
    ],
  ])('with a window of %s', async (_, bytes, coding, warnings) => {
    const files = { ...withSiblings('a.js', 'ab', ['gz']), 'a.js.zst': bytes() };
    const { get, codes } = await serve(files, { ...options, verify: 'never' });
    expect(await get('/a.js')).toMatchObject({ coding, text: 'ab' });
    expect(codes()).toEqual(warnings);
  });

  test('that is cut short or of another length is skipped on every Node version', async () => {
    const { get, root } = await serve(withSiblings('a.js', OLD, ['zst']), options);
    for (const bytes of [zstd(OLD).subarray(0, -1), zstd(`${OLD}!`)]) {
      write(root, { 'a.js.zst': bytes });
      expect(await get('/a.js')).toMatchObject({ coding: 'identity', text: OLD });
    }
    write(root, { 'a.js.zst': zstd(OLD) });
    expect((await get('/a.js')).coding).toBe('zstd');
  });
});
