const fs = require('node:fs');
const path = require('node:path');
const { finish, start } = require('../support/builds');
const { folder, list, PROJECT, read, text, write } = require('../support/files');
const { INSTALLING_MS, npmInstall, run, TARBALL } = require('../support/install');
const { sourceRepository } = require('../support/repository');

const tool = (name) => path.join(PROJECT, 'node_modules/.bin', name);

const install = (source, files) => npmInstall(folder({ 'site/app.js': text('app'), ...files }), source);

const SERVE_ONE_FILE = `const serve = require('serve-precompressed')('site', { enableBrotli: true });
  const server = http.createServer((req, res) => serve(req, res, () => res.end())).listen(0, '127.0.0.1', async () => {
    const { headers } = await fetch('http://127.0.0.1:' + server.address().port + '/app.js', { headers: { 'accept-encoding': 'br' } });
    console.log(JSON.stringify({ coding: headers.get('content-encoding'), loaded: Object.keys(require.cache) }));
    process.exit();
  });`;

function compressAndServe(root) {
  run(root, 'npx', '--no', 'serve-precompressed', 'compress', 'site');
  return JSON.parse(run(root, process.execPath, '-e', SERVE_ONE_FILE));
}

test('publint and attw find nothing', () => {
  expect(run(PROJECT, tool('publint'), 'run', TARBALL, '--strict', '--level', 'warning')).toContain('All good');
  expect(run(PROJECT, tool('attw'), TARBALL)).toContain('No problems found');
});

test(
  'it runs with no bundler or zstd package, and the middleware loads no build-time code',
  () => {
    const root = install(TARBALL);
    expect(
      fs.readdirSync(path.join(root, 'node_modules')).filter((name) => /webpack|vite|rollup|bokuweb/.test(name)),
    ).toEqual([]);
    expect(Object.keys(JSON.parse(read(root, 'node_modules/.package-lock.json')).packages).length).toBeLessThanOrEqual(
      26,
    );
    const { coding, loaded } = compressAndServe(root);
    expect(coding).toBe('br');
    expect(loaded.filter((file) => /dist\/(compress|cli|plugins)\/|commander|picomatch/.test(file))).toEqual([]);

    const entries = `for (const entry of ['', '/webpack', '/vite', '/rollup']) {
      const required = module.createRequire(process.cwd() + '/')('serve-precompressed' + entry);
      console.log(required.name, required === (await import('serve-precompressed' + entry)).default);
    }
    const { compress, verify } = await import('serve-precompressed/compress');
    console.log(compress.name, verify.name);`;
    expect(
      run(root, process.execPath, '--input-type=module', '-e', `import module from 'node:module'; ${entries}`),
    ).toBe('expressStaticGzip true\nCompressionPlugin true\nprecompress true\nprecompress true\ncompress verify\n');

    // Hides the zstd of newer Node versions.
    write(root, { 'no-zstd.js': "delete require('node:zlib').zstdCompressSync;", 'new/a.js': text('a') });
    for (const flags of [
      ['--encodings', 'gzip,zstd'],
      ['--previous', 'site'],
    ]) {
      const command = ['-r', './no-zstd.js', 'node_modules/.bin/serve-precompressed', 'compress', 'new', ...flags];
      expect(() => run(root, process.execPath, ...command)).toThrow(
        /\nerror: .* npm install --save-dev @bokuweb\/zstd-wasm\n$/,
      );
      expect(list(path.join(root, 'new'))).toEqual(['a.js']);
    }
  },
  INSTALLING_MS,
);

// npm warns of a `prepare` script in a tarball, though it never runs one there. So the build hangs on two other scripts.
// `postprepare` runs after `npm ci`, and after the `npm install` that npm runs in its clone of a git dependency.
// `prepack` runs before `npm pack`.
describe('the build', () => {
  test(
    'is not reported as an install script of the tarball',
    async () => {
      const cwd = folder({ 'package.json': '{}' });
      const args = ['install', '--no-audit', '--prefer-offline', '--loglevel=warn', TARBALL];
      const { code, stderr } = await finish(start('npm', args, { cwd }));
      expect([code, stderr]).toEqual([0, expect.not.stringContaining('script')]);
      // An older npm prints no such warning, whatever the scripts are.
      const { scripts } = JSON.parse(read(cwd, 'node_modules/serve-precompressed/package.json'));
      expect(Object.keys(scripts).filter((name) => /^(prepare|(pre|post)?install)$/.test(name))).toEqual([]);
    },
    INSTALLING_MS,
  );

  test(
    'runs for an install from a git URL',
    () => expect(compressAndServe(install(`git+file://${sourceRepository()}`)).coding).toBe('br'),
    INSTALLING_MS,
  );

  test(
    'runs for `npm ci` in a clone, and again for `npm pack`',
    () => {
      const clone = sourceRepository();
      run(clone, 'npm', 'ci', '--no-audit', '--prefer-offline');
      expect(list(path.join(clone, 'dist'))).toContain('index.js');
      fs.rmSync(path.join(clone, 'dist'), { recursive: true });
      run(clone, 'npm', 'pack');
      expect(compressAndServe(install(path.join(clone, path.basename(TARBALL)))).coding).toBe('br');
    },
    INSTALLING_MS,
  );
});
