const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { findProgram } = require('../support/browser');
const { BIN, bundle, cli, deltaName, finish, siblingsIn, start } = require('../support/builds');
const { folder, text } = require('../support/files');

test("Debian's gzip, brotli and zstd decode the siblings and the deltas", async () => {
  const [old, content] = [bundle('app'), `${bundle('app')}é\r\n`];
  const [root, previous] = [folder({ 'app-22222222.js': content }), folder({ 'app-11111111.js': old })];
  await cli('compress', root, '--encodings', 'br,gzip,zstd', '--previous', previous);
  for (const [program, name, ...flags] of [
    ['gzip', 'app-22222222.js.gz'],
    ['brotli', 'app-22222222.js.br'],
    ['zstd', 'app-22222222.js.zst', '--memory=8MB'],
    ['zstd', deltaName('app-22222222.js', old), '--memory=8MB', '-D', path.join(previous, 'app-11111111.js')],
  ]) {
    expect(`${execFileSync(findProgram(program), ['-d', '-c', ...flags, path.join(root, name)])}`).toBe(content);
  }
});

test('a file without read permission is named, the rest are done, and the exit code is 1', async () => {
  const root = folder({ 'a.js': text('a'), 'locked.js': text('l') });
  fs.chmodSync(path.join(root, 'locked.js'), 0);
  // Root reads anything until it gives that up.
  const flags = process.getuid() === 0 ? ['--bounding-set=-dac_override,-dac_read_search', '--inh-caps=-all'] : [];
  const { code, stderr } = await finish(
    start(findProgram('setpriv'), [...flags, process.execPath, BIN, 'compress', root]),
  );
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^error: locked\.js: EACCES.*\n$/)]);
  expect(siblingsIn(root)).toEqual(['a.js.br', 'a.js.gz']);
});

test.each([
  ['', true],
  ['1', false],
])('on a terminal there is a bar, which is then cleared (NO_COLOR=%j)', async (NO_COLOR, hasColour) => {
  const root = folder({ 'a.js': bundle('a', 400_000), 'b.js': bundle('b') });
  const env = { NO_COLOR, TERM: 'xterm', NODE: process.execPath, BIN, ROOT: root };
  const { stdout } = await finish(
    start(findProgram('script'), ['-qec', '"$NODE" "$BIN" compress "$ROOT"', '/dev/null'], { env }),
  );
  expect(stdout).toMatch(/░.* \d+% .* of \d.* \d\/2 files/);
  expect(stdout.split('\r\x1b[K').at(-1)).toMatch(/^\S*File .*Wrote 4 files/s);
  expect(/\[\d+m/.test(stdout)).toBe(hasColour);
});
