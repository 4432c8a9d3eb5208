// Runs the recipes of docs/compressing.md, docs/bundlers.md and docs/deltas.md as they stand on the page.
const fs = require('node:fs');
const path = require('node:path');
const express = require('express');
const expressStaticGzip = require('serve-precompressed');
const { applyDelta, bundle, cliIn, sha256, siblingsIn, wrongSiblings } = require('../support/builds');
const { DECODERS, list, noise, PROJECT, read, text, write } = require('../support/files');
const { listen, request } = require('../support/http');
const { codeIn } = require('../support/manual');
const { APP, project, runCommands, runModule, startVite, succeeds } = require('../support/projects');

const SITE = {
  'dist/index.html': text('page'),
  'dist/assets/app.js': text('app'),
  'dist/downloads/tool.js': text('tool'),
  'dist/logo.png': noise(500),
};

/** Stands in for `aws s3 cp --recursive`. The bucket is a folder, with each object's Content-Encoding beside it. */
const AWS = `#!${process.execPath}
  const fs = require('node:fs');
  const [service, command, from, to, recursive, ...flags] = process.argv.slice(2);
  if (service + command + recursive !== 's3cp--recursive') process.exit(2);
  const coding = flags.includes('--content-encoding') ? flags[flags.indexOf('--content-encoding') + 1] : 'identity';
  const matches = (glob, name) => RegExp('^' + glob.replaceAll('.', '[.]').replaceAll('*', '.*') + '$').test(name);
  for (const name of fs.readdirSync(from, { recursive: true })) {
    const filter = flags.findLast((flag, n) => /^--(in|ex)clude$/.test(flag) && matches(flags[n + 1], name));
    if (filter === '--exclude' || !fs.statSync(from + '/' + name).isFile()) continue;
    const object = to.replace('s3://', '') + '/' + name;
    fs.cpSync(from + '/' + name, object);
    fs.writeFileSync(object + '.coding', coding);
    console.log('upload: ' + name);
  }`;

const runShell = (root, page, heading) => runCommands(root, page, heading, { aws: AWS });

const named = (names, extensions) => names.flatMap((name) => extensions.map((extension) => `${name}.${extension}`));
const TEXT_FILES = ['assets/app.js', 'downloads/tool.js', 'index.html'];

test.each([
  ['Compress a build', named(TEXT_FILES, ['br', 'gz'])],
  ['Which files', named(['assets/app.js', 'style.css'], ['br', 'gz']), { 'dist/style.css': text('css') }],
  ['Codings', named(TEXT_FILES, ['br', 'gz', 'zst'])],
])('the commands under %j', async (heading, expected, more = {}) => {
  const root = project({ ...SITE, ...more });
  const { stdout } = await runShell(root, 'compressing', heading);
  expect([siblingsIn(`${root}/dist`), wrongSiblings(`${root}/dist`)]).toEqual([expected, []]);
  expect(stdout).not.toContain('Note:');
});

test.each([
  ['API', named(['assets/app.js', 'index.html'], ['br', 'gz'])],
  ['Codings', named(TEXT_FILES, ['br', 'gz', 'zz'])],
])('the script under %j', async (heading, expected) => {
  const root = project({ ...SITE, 'docs/a.html': text('docs') });
  fs.symlinkSync(path.join(PROJECT, 'node_modules/@gfx'), path.join(root, 'node_modules/@gfx'));
  expect(await runModule(root, codeIn('compressing', heading))).toMatchObject({ code: 0, stderr: '' });
  expect([siblingsIn(`${root}/dist`), wrongSiblings(`${root}/dist`)]).toEqual([expected, []]);
});

test("after each upload, every object decodes to the build's file", async () => {
  const root = project(SITE);
  for (const [changes, coding] of [
    [{}, 'br'],
    [{ 'dist/assets/app.js': 'tiny' }, 'identity'],
  ]) {
    await runShell(write(root, changes), 'compressing', 'Object stores');
    const codingOf = (name) => `${read(root, `my-bucket/${name}.coding`)}`;
    expect(['index.html', 'logo.png', 'assets/app.js'].map(codingOf)).toEqual(['br', 'identity', coding]);
    for (const name of list(`${root}/dist`)) {
      expect(DECODERS[codingOf(name)](read(root, `my-bucket/${name}`))).toEqual(read(root, `dist/${name}`));
    }
  }
});

test('hashed files are uploaded first, then other files, pages, and the service workers that precache them', async () => {
  const workers = ['sw.js', 'app/service-worker.js', 'ngsw.json'];
  const root = project({ ...SITE, ...Object.fromEntries(workers.map((name) => [`dist/${name}`, text(name)])) });
  const { stdout } = await runShell(root, 'compressing', 'Object stores');
  const uploads = [...new Set(stdout.match(/(?<=^upload: ).*/gm))];
  expect([uploads[0], uploads[3], uploads.slice(4).sort()]).toEqual(['assets/app.js', 'index.html', workers.sort()]);
});

test('a second run into one output folder replaces an output of the same name', async () => {
  const root = project({ 'a/app.js': text('a'), 'b/app.js': text('b') });
  for (const input of ['a', 'b']) await cliIn(root, 'compress', input, '--out-dir', 'out');
  expect(`${DECODERS.br(read(root, 'out/app.js.br'))}`).toBe(text('b'));
});

test('the Vite configuration', async () => {
  const root = project({ ...APP, 'vite.config.mjs': codeIn('bundlers', 'Vite and Rollup') });
  await succeeds(startVite(root, 'build'));
  expect([siblingsIn(`${root}/dist`).length, wrongSiblings(`${root}/dist`)]).toEqual([10, []]);
});

test('the webpack configuration', async () => {
  const root = project({ 'src/index.js': APP['src/lazy.js'], 'webpack.config.js': codeIn('bundlers', 'webpack') });
  const script = `import webpack from 'webpack';
    import config from './webpack.config.js';
    webpack({ ...config, mode: 'none', devtool: 'source-map' }, (error, stats) => process.exit(error || stats.hasErrors() ? 1 : 0));`;
  expect(await runModule(root, script)).toMatchObject({ code: 0 });
  expect(list(`${root}/dist`)).toEqual(['main.js', 'main.js.br', 'main.js.gz', 'main.js.map']);
});

test('two releases give a delta, which the middleware sends', async () => {
  const [old, content] = [bundle('app'), `${bundle('app')}// new`];
  const scripts = { build: 'rm -rf dist && mv next dist' };
  const root = project({ 'package.json': JSON.stringify({ scripts }), 'next/assets/app-DHZrfCZh.js': old });
  await runShell(root, 'deltas', 'Keeping the last release');
  expect(list(`${root}/last-release`)).toContain('assets/app-DHZrfCZh.js');
  fs.cpSync(`${root}/last-release`, `${root}/first`, { recursive: true });
  await runShell(write(root, { 'next/assets/app-BEwfV51V.js': content }), 'deltas', 'Keeping the last release');
  expect(list(`${root}/last-release`).filter((name) => name.endsWith('.dcz'))).toHaveLength(1);

  const other = project({ 'dist/assets/app-BEwfV51V.js': content });
  fs.renameSync(`${root}/first`, `${other}/last-release`);
  await runShell(other, 'deltas', 'Setup');
  const app = express();
  const inProject = (folder, options) => expressStaticGzip(path.join(other, folder), options);
  new Function('app', 'expressStaticGzip', codeIn('deltas', 'Setup'))(app, inProject);
  const { port } = await listen(app);
  const headers = { 'accept-encoding': 'br, dcz', 'available-dictionary': `:${sha256(old, 'base64')}:` };
  const response = await request(port, '/assets/app-BEwfV51V.js', headers);
  expect([applyDelta(response.raw, old), response.headers['use-as-dictionary']]).toEqual([content, 'match="app-*.js"']);
});
