const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { noise, read, write } = require('../../support/files');
const { NODE_24, npmInstall, onPath, run, TARBALL } = require('../../support/install');
const { EXPRESS, EXPRESS_4 } = require('../../support/touring');
const { TOOLS } = require('./tools');

const APPS = path.join(__dirname, 'apps');
const OVERLAYS = path.join(__dirname, 'overlays');
const INSTALLED = ['node_modules', 'package.json', 'package-lock.json'];
const OFFLINE = { CI: '1', ASTRO_TELEMETRY_DISABLED: '1', NEXT_TELEMETRY_DISABLED: '1', NUXT_TELEMETRY_DISABLED: '1' };
/** Too large for any tool to inline. No page shows them, so any bytes will do. */
const MEDIA = { 'src/team-photo.png': noise(12_000, 'photo'), 'src/display-regular.woff2': noise(12_000, 'font') };

// Jest's own NODE_ENV would make some of these tools build for development.
const toolEnv = () => ({ ...onPath(NODE_24), ...OFFLINE, NODE_ENV: undefined });

/** Installs an app's packages for the tests of the current block, with `packages` added. `cwd` is set once they run. */
function useApp(preset, packages = []) {
  const project = { preset, release: (number) => path.join(project.cwd, `releases/${number}`) };
  beforeAll(() => {
    const cwd = (project.cwd = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'serve-precompressed-site-'))));
    write(cwd, { 'package.json': read(APPS, `${preset}/package.json`) });
    npmInstall({ cwd, env: toolEnv() }, TARBALL, EXPRESS, EXPRESS_4, '@bokuweb/zstd-wasm@0.0.27', ...packages);
  });
  afterAll(() => fs.rmSync(project.cwd, { recursive: true }));
  return project;
}

/** Leaves only the installed packages, and copies the app's sources there, with folders from overlays/ on top. */
function copySources({ cwd, preset }, overlays) {
  for (const name of fs.readdirSync(cwd).filter((name) => !INSTALLED.includes(name))) {
    fs.rmSync(path.join(cwd, name), { recursive: true });
  }
  const sources = [
    path.join(APPS, preset),
    path.join(APPS, 'shared'),
    ...overlays.map((name) => path.join(OVERLAYS, name)),
  ];
  const filter = (file) => !INSTALLED.includes(path.basename(file));
  for (const source of sources) fs.cpSync(source, cwd, { recursive: true, filter });
  write(cwd, MEDIA);
}

/**
 * Builds an installed app into `releases/1` and, one line later, `releases/2`. `files` are further sources, and `args`
 * go to the build script.
 */
function build(project, { overlays = [], files = {}, args = [], releases = [1, 2] } = {}) {
  const { cwd, preset } = project;
  const { output, compressor } = TOOLS[preset];
  const env = toolEnv();
  copySources(project, overlays);
  write(cwd, files);

  for (const release of releases) {
    const calendar = `${read(APPS, 'shared/src/calendar.js')}`.replace("'release 1'", `'release ${release}'`);
    write(cwd, { 'src/calendar.js': calendar });
    const last = release === 2 ? path.join(cwd, 'releases/1') : undefined;
    run({ cwd, env: { ...env, LAST_RELEASE: last } }, 'npm', 'run', 'build', '--', ...args);
    if (compressor === 'command') {
      const flags = last ? ['--previous', last] : [];
      run({ cwd, env }, 'npx', '--no', 'serve-precompressed', 'compress', output, ...flags);
    }
    fs.cpSync(path.join(cwd, output), path.join(cwd, `releases/${release}`), {
      recursive: true,
      preserveTimestamps: true,
    });
  }
}

/** Builds a tool's two releases, in its default configuration, for the tests of the current block. */
function useReleases(preset) {
  const project = useApp(preset);
  beforeAll(() => build(project));
  return project;
}

module.exports = { APPS, build, toolEnv, useApp, useReleases };
