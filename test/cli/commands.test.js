const fs = require('node:fs');
const path = require('node:path');
const { version } = require('../../package.json');
const { BIN, bundle, cli, cliIn, finish, printedUrl, siblingsIn, start, startCli } = require('../support/builds');
const { brotli, folder, gzip, list, noise, read, text, withSiblings, write } = require('../support/files');
const { accepting, BROWSER, listen, request } = require('../support/http');

const NASTY = 'a\x1b[2J\n\x9b\u202e.js';
const CONTROL_CODES = /[^\P{Cc}\n]|\u202e/u;

describe('compress', () => {
  test('prints the largest files, totals and reasons, with no control codes when piped', async () => {
    const root = folder({
      'big.js': bundle('a'),
      [NASTY]: text('n'),
      'a.png': '',
      'b.png': '',
      'noise.bin': noise(99),
    });
    const { code, stdout, stderr } = await finish(
      start(process.execPath, [BIN, 'compress', root], { env: { FORCE_COLOR: '1' } }),
    );
    expect([code, stderr]).toEqual([0, '']);
    expect(stdout).toMatch(
      /^Original +br +gzip +File\n *\d+\.\d KiB.* big\.js\n.* a\\u001b\[2J\\u000a\\u009b\\u202e\.js\n/,
    );
    expect(stdout).toMatch(/^ +2 .* \d\d% +br\n +2 .* \d\d% +gzip$/m);
    expect(stdout).toContain('Skipped 3 files:\n  2  compressed already\n  1  does not shrink to 80% of its size');
    expect(stdout).toMatch(/Wrote 4 files in/);
    expect(stdout).not.toMatch(CONTROL_CODES);
  });

  test('aligns the columns before Chinese and Japanese names', async () => {
    const names = ['中文文件名称.js', 'ガイド.html'.normalize('NFD'), 'plain.css'];
    const { stdout } = await cli('compress', folder(Object.fromEntries(names.map((name) => [name, text(name)]))));
    const [heading, ...rows] = stdout.split('\n').slice(0, 4);
    expect(rows.map((row) => row.slice(heading.indexOf('File'))).sort()).toEqual(names.sort());
  });

  test('a coding may have a level', async () => {
    const root = folder({ 'a.js': bundle('a') });
    await cli('compress', root, '--encodings', 'br:4,gzip:6');
    expect([read(root, 'a.js.br'), read(root, 'a.js.gz')]).toEqual([brotli(bundle('a')), gzip(bundle('a'))]);
  });

  test('names what it removes', async () => {
    const { stdout } = await cli(
      'compress',
      folder({ 'a.js': text('a'), 'a.js.gz': gzip('old') }),
      '--encodings',
      'br',
    );
    expect(stdout).toContain('\nRemoved stale a.js.gz\n');
  });

  test('--json prints the report alone, and --quiet nothing', async () => {
    const root = folder({ [NASTY]: text('n') });
    expect(await cli('compress', root, '--quiet')).toMatchObject({ code: 0, stdout: '', stderr: '' });
    const { stdout } = await cli('compress', root, '--json');
    expect(JSON.parse(stdout)).toMatchObject({ files: [{ path: NASTY }], totals: { unchanged: 2 } });
    expect(stdout).not.toMatch(CONTROL_CODES);
  });

  test('every flag reaches its option', async () => {
    const files = { 'a.js': text('a'), 'b.css': text('b'), 'c.txt': text('c'), 'd.js': text('d') };
    const root = folder({ ...files, 'small.js': text('s', 20), 'dense.js': bundle('d') });
    const cacheDir = folder();
    const flags =
      '--encodings gzip --encodings zstd,gzip --include *.js --include *.css --exclude d.js --threshold 1kb --min-ratio 0.2';
    await cli(
      'compress',
      root,
      ...flags.split(' '),
      '--concurrency',
      '1',
      '--delete-originals',
      '--cache-dir',
      cacheDir,
    );
    expect(list(root).join(' ')).toBe('a.js.gz a.js.zst b.css.gz b.css.zst c.txt d.js dense.js small.js');
    expect(list(cacheDir)).toHaveLength(6);

    const project = folder({ 'package.json': '{}', 'dist/a.js': text('a') });
    await cli('compress', path.join(project, 'dist'), '--no-cache');
    expect(list(project)).toEqual(['dist/a.js', 'dist/a.js.br', 'dist/a.js.gz', 'package.json']);
  });

  test('names only the flags that it was given', async () => {
    const files = { 'a.js': text('a'), 'b.css': text('b'), 'noise.bin': noise(99), 'new-22222222.js': text('n') };
    const flagsNamedAfter = async (...flags) =>
      (await cli('compress', folder(files), ...flags)).stdout.match(/--[\w-]+/g);
    expect(await flagsNamedAfter()).toBeNull();
    expect(await flagsNamedAfter('--previous', folder())).toBeNull();
    expect(await flagsNamedAfter('--exclude', '*.css')).toEqual(['--exclude']);
    expect(await flagsNamedAfter('--include', '*.bin', '--min-ratio', '0.5')).toEqual(['--include', '--min-ratio']);
  });

  test('lists each changed file that got no delta, with the reason', async () => {
    const pages = Object.fromEntries(Array.from({ length: 12 }, (_, n) => [`${n}.html`, text(n)]));
    const root = folder({ ...pages, [NASTY]: text('n'), 'logo.png': 'new', 'same.js': text('same') });
    const previous = ['--previous', folder({ 'same.js': text('same'), 'logo.png': 'old' })];
    const { stdout } = await cli('compress', root, ...previous);
    expect(stdout).toContain('No delta for 14 changed files:\n  0.html: its name has no content hash\n');
    expect(stdout).toContain('  9.html: its name');
    expect(stdout).toContain('  logo.png: it was skipped (compressed already)\n');
    expect(stdout).not.toMatch(CONTROL_CODES);
    const { files } = JSON.parse((await cli('compress', root, ...previous, '--json')).stdout);
    expect(files[0]).toMatchObject({ path: '0.html', noDeltaBecause: 'no-hash' });
    expect((await cli('compress', root, '--previous', folder())).stdout).toContain('the earlier release is empty.');
  });

  test('shows each delta beside the best sibling, and verify says whether it was checked', async () => {
    const root = folder({ 'app-33333333.js': `${bundle('a')}// 3` });
    const previous = [1, 2].flatMap((n) => [
      '--previous',
      folder({ [`app-${`${n}`.repeat(8)}.js`]: `${bundle('a')}// ${n}` }),
    ]);
    const { stdout } = await cli('compress', root, ...previous);
    expect(stdout).toMatch(
      /Best sibling +Delta +Saved +File\n( +\S+ KiB +\d+ B +9\d% +app-33333333.js, against app-[12]{8}.js\n){2}/,
    );
    expect((await cli('compress', root, '--previous', folder())).stdout).toContain('No deltas.');
    expect((await cli('verify', root, ...previous)).stdout).toBe('Checked 4 files: no problems.\n');
    expect(await cli('verify', root)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^Not checked: 2 paths \(deltas/),
    });
  });
});

test('verify names each problem and exits with 1', async () => {
  const root = folder({ ...withSiblings('a.js', text('a')), [NASTY]: 'new', [`${NASTY}.gz`]: gzip('old') });
  const { code, stdout, stderr } = await cli('verify', root);
  expect([code, stdout]).toEqual([1, 'Checked 3 files: 1 problem.\n']);
  expect(stderr).toMatch(/^error: a\\u001b.*\.gz does not hold the current content of its original\n$/);
  expect(JSON.parse((await cli('verify', root, '--json')).stdout).problems).toMatchObject([{ kind: 'stale' }]);
});

test.each(['--delete-originals', '--no-cache', '--cache-dir cache'])(
  'verify accepts %s, and changes nothing',
  async (flag) => {
    const cwd = folder(withSiblings('dist/a.js', text('a')));
    expect(await cliIn(cwd, 'verify', 'dist', ...flag.split(' '))).toMatchObject({
      code: 0,
      stdout: 'Checked 2 files: no problems.\n',
    });
    expect(list(cwd)).toEqual(['dist/a.js', 'dist/a.js.br', 'dist/a.js.gz']);
  },
);

test.each([
  ['compress missing', /missing': There is no such folder/],
  ['verify missing', /missing': There is no such folder/],
  ['preview missing', /missing': There is no such folder/],
  ['compress . --previous missing', /--previous '.*missing': There is no such folder/],
  ['compress . --encodings br,lzma', /--encodings 'lzma': Use br, gzip or zstd/],
  ['compress . --encodings br:12', /--encodings 'br:12': Use a level from 0 to 11/],
  ['compress . --encodings br,gzip:10', /'gzip:10': Use a level from -1 to 9/],
  ['compress . --encodings zstd:0', /Use a level from 1 to 22/],
  ['compress . --encodings br:', /Use a level from 0 to 11/],
  ['compress . --encodings br:1.5', /Use a level from 0 to 11/],
  ['compress . --encodings lzma:9', /Use br, gzip or zstd/],
  ['compress . --encodings br:4,br:9', /its own name/],
  ['compress . missing', /missing': There is no such folder or file/],
  ['compress . --threshold 10q', /--threshold '10q': Use a size such as/],
  ['compress . --min-ratio most', /--min-ratio 'most': Use a number/],
  ['compress . --concurrency 1.5', /--concurrency 1.5: Use a whole number/],
  ['preview . --port 99999', /--port '99999': Use a number from/],
  ['compress . --quite', /unknown option '--quite' \(Did you mean --quiet\?\)/],
  ['compress . --\x1b[2J', /unknown option '--\\u001b\[2J'/],
  ['compress', /missing required argument 'dir'/],
  ['squeeze .', /unknown command 'squeeze'/],
])('%j gets one line and exit code 2', async (call, message) => {
  const cwd = folder({ 'a.js': text('a') });
  const { code, stdout, stderr } = await finish(start(process.execPath, [BIN, ...call.split(' ')], { cwd }));
  expect([code, stdout, siblingsIn(cwd)]).toEqual([2, '', []]);
  expect(stderr).toMatch(/^error: .*\n$/);
  expect(stderr).toMatch(message);
});

test('--help has examples, and --version the version', async () => {
  for (const command of [[], ['compress'], ['verify'], ['preview']]) {
    expect(await cli(...command, '--help')).toMatchObject({ code: 0, stdout: expect.stringContaining('Examples:') });
  }
  expect((await cli('--version')).stdout).toBe(`${version}\n`);
});

describe('preview', () => {
  test('serves every coding on loopback, and follows the disk', async () => {
    const root = folder({ ...withSiblings('index.html', text('i'), ['br', 'gz', 'zst']), '.env': 'secret' });
    const { hostname, port } = await printedUrl(startCli('preview', root, '--port', '0', '--spa'));
    expect(hostname).toBe('127.0.0.1');
    for (const coding of ['br', 'gzip', 'zstd']) {
      expect(await request(port, '/', accepting(coding))).toMatchObject({ coding, text: text('i') });
    }
    expect((await request(port, '/users/1', { ...BROWSER, accept: 'text/html' })).text).toBe(text('i'));
    for (const url of ['/later.js', '/.env']) expect((await request(port, url)).status).toBe(404);
    expect((await request(port, '/', {}, 'POST')).status).toBe(405);
    write(root, withSiblings('later.js', text('l')));
    expect(await request(port, '/later.js')).toMatchObject({ coding: 'br', text: text('l') });
    fs.rmSync(root, { recursive: true });
    expect((await request(port, '/')).status).toBe(404);
  });

  test('says when its port is taken', async () => {
    const { port } = await listen(() => {});
    const stderr = `error: port ${port} is in use. Choose another with --port.\n`;
    expect(await cli('preview', folder(), '--port', `${port}`)).toMatchObject({ code: 1, stderr });
  });
});
