// A lone sibling is the only copy of its file, so a disk error must not look like a miss.
const fs = require('node:fs');
const { failCall, folder, siblings, spyOn, text } = require('../../support/files');
const { accepting, BROWSER, serve } = require('../../support/http');

const PAGE = text('about');
const FILES = { 'index.html': 'the app', ...siblings('about.html', PAGE, ['gz']) };
const HTML = { ...BROWSER, accept: 'text/html' };

function failStat(pattern, code) {
  const { stat } = fs;
  const error = () => Object.assign(new Error(`${code}: stat`), { code, syscall: 'stat' });
  return spyOn(fs, 'stat').mockImplementation((file, done) =>
    pattern.test(file) ? process.nextTick(done, error()) : stat(file, done),
  );
}

describe.each([
  ['open', 'EIO', (pattern, code) => failCall('open', pattern, code)],
  ['open', 'EACCES', (pattern, code) => failCall('open', pattern, code)],
  ['stat', 'EIO', failStat],
])('if %s fails with %s', (_, code, fail) => {
  test.each([
    ['/about.html', {}],
    ['/about.html', { fallback: true }],
    ['/about.html', { fallback: true, live: true }],
    ['/about', { fallback: true, cleanUrls: true }],
    ['/', { index: ['about.html', 'index.html'] }],
    ['/nope', { fallback: 'about.html' }],
  ])('%s with %j is a 500 until the disk recovers', async (url, options) => {
    const { get } = await serve(FILES, options);
    const fault = fail(/\.gz$/, code);
    for (const headers of [HTML, { accept: 'text/html' }]) {
      expect(await get(url, headers)).toMatchObject({
        status: 500,
        text: expect.stringContaining(`app error: ${code}`),
      });
    }
    fault.mockRestore();
    expect(await get(url, HTML)).toMatchObject({ status: 200, coding: 'gzip', text: PAGE });
  });

  test('a lone sibling of a previous release is a 500 too', async () => {
    const { get } = await serve({}, { previous: { folders: folder(FILES), paths: /about/ } });
    fail(/\.gz$/, code);
    expect((await get('/about.html')).status).toBe(500);
  });

  test.each([
    ['br, gzip', 'gzip'],
    ['br', 'identity'],
  ])('another lone sibling still answers Accept-Encoding: %s', async (codings, coding) => {
    const { get, codes } = await serve(siblings('about.html', PAGE));
    fail(/\.br$/, code);
    expect(await get('/about.html', accepting(codings))).toMatchObject({ status: 200, coding, text: PAGE });
    expect(codes()).toEqual(['UNREADABLE']);
  });
});
