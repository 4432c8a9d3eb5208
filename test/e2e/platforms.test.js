const fs = require('node:fs');
const path = require('node:path');
const { finish, start } = require('../support/builds');
const { PROJECT } = require('../support/files');
const { INSTALLING_MS, NODE_22, run, runtime, TARBALL } = require('../support/install');
const {
  expectStopsPassed,
  expectTourPassed,
  EXPRESS,
  installedTourApp,
  taking,
  tourApp,
} = require('../support/touring');

jest.setTimeout(INSTALLING_MS);

const tour = async (cwd, program, args, env) => expectTourPassed(cwd, await finish(start(program, args, { cwd, env })));

test("the tour passes in a user's Jest test", async () => {
  const root = installedTourApp({ 'tour.test.js': `test('tour', () => ${taking('stops')}, ${INSTALLING_MS});` });
  expect(await tour(root, path.join(PROJECT, 'node_modules/.bin/jest'), [])).toMatchObject({ isSandbox: true });
});

test.each([
  ['Bun', '@oven/bun-linux-x64@1.5.0', 'bun'],
  ['Node 22', NODE_22, 'node'],
])('the tour passes on %s, with its own zstd too', async (_, spec, name) => {
  const program = path.join(runtime(spec), name);
  const cwd = installedTourApp({ 'zstd.js': taking('zstd-stops') });
  expect(await tour(cwd, program, ['main.js'])).toMatchObject({ [name]: spec.split('@').at(-1) });
  expectStopsPassed(cwd, await finish(start(program, ['zstd.js'], { cwd })), 'zstd-stops');
});

// conda-forge has no 22.2, which added `zlib.crc32` and is the first of its line that `engines` admits.
test('the tour passes on Node 22.3', async () => {
  const program = path.join(runtime('nodejs@22.3.0'), 'node');
  expect(await tour(installedTourApp(), program, ['main.js'])).toMatchObject({ node: '22.3.0' });
});

test("the tour passes under Yarn's Plug'n'Play", async () => {
  const yarn = path.join(runtime('@yarnpkg/cli-dist@4.18.1'), 'yarn.js');
  const root = tourApp({ 'yarn.lock': '' });
  const registry = new URL(run(root, 'npm', 'config', 'get', 'registry').trim());
  const env = {
    YARN_NPM_REGISTRY_SERVER: registry.href,
    YARN_UNSAFE_HTTP_WHITELIST: registry.hostname,
    YARN_GLOBAL_FOLDER: path.join(root, '.yarn/global'),
    YARN_ENABLE_TELEMETRY: 'false',
  };
  run({ cwd: root, env }, process.execPath, yarn, 'add', `serve-precompressed@file:${TARBALL}`, EXPRESS);
  expect(fs.existsSync(path.join(root, 'node_modules'))).toBe(false);
  expect(await tour(root, process.execPath, [yarn, 'node', 'main.js'], env)).toHaveProperty('pnp');
});
