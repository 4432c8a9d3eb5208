const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { PROJECT, write } = require('./files');

const TARBALL = process.env.PACKED_TARBALL;
const INSTALLING_MS = 600_000;
const NODE_22 = 'nodejs@22.22.3';
const NODE_24 = 'nodejs@24.16.0';

/** Returns what the program printed, and fails with it. `where` is a folder, or `{ cwd, env }` to add variables. */
function run(where, program, ...args) {
  const { cwd, env } = typeof where === 'string' ? { cwd: where } : where;
  const { status, error, stdout, stderr } = spawnSync(program, args, {
    cwd,
    env: { ...process.env, ...env },
    encoding: 'utf8',
    maxBuffer: Infinity,
    // Jest's own time limit cannot interrupt a synchronous call.
    timeout: INSTALLING_MS,
  });
  if (status !== 0) throw new Error(`${program} ${args.join(' ')}\n${error ?? ''}${stdout ?? ''}${stderr ?? ''}`);
  return stdout;
}

/** Runs `npm install` with `args` as a user does, in a project that need not have a package.json yet. */
function npmInstall(where, ...args) {
  const root = where.cwd ?? where;
  if (!fs.existsSync(path.join(root, 'package.json'))) write(root, { 'package.json': '{}' });
  run(where, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...args);
  return root;
}

/**
 * The `bin` folder of a runtime, given as `name@version` and kept for later runs. `nodejs` comes from conda-forge, for
 * this machine or for a `platform` such as `win-64`. Any other name is an npm package, which may be for any OS.
 */
function runtime(spec, platform = '') {
  const [, name, version] = /^(.+)@(.+)$/.exec(spec);
  if (name === 'nodejs') return run(PROJECT, path.join(PROJECT, '.ci/install-node'), version, platform).trimEnd();

  const home = path.join(PROJECT, 'node_modules/.cache/runtimes', spec);
  const bin = path.join(home, 'node_modules', name, 'bin');
  // npm writes the lock file last, so an interrupted install has none.
  if (!fs.existsSync(path.join(home, 'package-lock.json'))) {
    fs.mkdirSync(home, { recursive: true });
    npmInstall(home, '--force', '--ignore-scripts', '--package-lock', spec);
  }
  return bin;
}

/** Variables that make a runtime the one that programs find by name. */
const onPath = (spec) => ({ PATH: `${runtime(spec)}${path.delimiter}${process.env.PATH}` });

module.exports = { TARBALL, INSTALLING_MS, NODE_22, NODE_24, run, npmInstall, runtime, onPath };
