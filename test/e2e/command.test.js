const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { findProgram } = require('../support/browser');
const { BIN, bundle, cli, deltaName, finish, siblingsIn, start } = require('../support/builds');
const { folder, list, text } = require('../support/files');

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

describe("another user's files", () => {
  const WWW = 33;
  const ownerOf = (root, name) => ['uid', 'gid'].map((id) => fs.statSync(path.join(root, name))[id]);

  /** Only root can make such files, so these tests fail for any other user. */
  function site(modes) {
    const root = folder(Object.fromEntries(Object.keys(modes).map((name) => [name, text(name)])));
    for (const [name, mode] of Object.entries(modes)) {
      fs.chownSync(path.join(root, name), WWW, WWW);
      fs.chmodSync(path.join(root, name), mode);
    }
    return root;
  }

  test('get siblings with their owner and group, also in place of older ones that belong to root', async () => {
    const root = site({ 'a.js': 0o640 });
    await cli('compress', root);
    fs.chownSync(path.join(root, 'a.js.br'), 0, 0);
    expect((await cli('compress', root, '--delete-originals')).stdout).toMatch(/Wrote 1 file.* 1 already up to date/);
    expect(list(root).map((name) => ownerOf(root, name))).toEqual(Array(2).fill([WWW, WWW]));
  });

  test('stay if the siblings cannot be given to their owner, unless anyone can read those', async () => {
    const root = site({ 'private.js': 0o640, 'public.js': 0o644 });
    const command = [process.execPath, BIN, 'compress', root, '--delete-originals'];
    const { stdout } = await finish(
      start(findProgram('setpriv'), ['--bounding-set=-chown', '--inh-caps=-all', ...command]),
    );
    expect(stdout).toContain('Kept 1 original:\n  1  its owner or group could not read the siblings');
    expect(list(root).filter((name) => name.endsWith('.js'))).toEqual(['private.js']);
  });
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
  expect(stdout.split('\r\x1b[K').at(-1)).toMatch(/^\S* *Original .*Wrote 4 files/s);
  expect(/\[\d+m/.test(stdout)).toBe(hasColour);
});
