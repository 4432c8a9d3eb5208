const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { noise, read, write } = require('../../support/files');
const { NODE_24, npmInstall, onPath, run, TARBALL } = require('../../support/install');
const { EXPRESS } = require('../../support/touring');
const { TOOLS } = require('./tools');

const APPS = path.join(__dirname, 'apps');
const OFFLINE = { CI: '1', ASTRO_TELEMETRY_DISABLED: '1', NEXT_TELEMETRY_DISABLED: '1', NUXT_TELEMETRY_DISABLED: '1' };
/** Too large for any tool to inline. No page shows them, so any bytes will do. */
const MEDIA = { 'src/team-photo.png': noise(12_000, 'photo'), 'src/display-regular.woff2': noise(12_000, 'font') };

/** Installs a copy of one of the apps in `cwd`, and builds it into `releases/1` and, one line later, `releases/2`. */
function buildTwice(cwd, preset) {
  const { output, compressor } = TOOLS[preset];
  for (const source of [preset, 'shared']) fs.cpSync(path.join(APPS, source), cwd, { recursive: true });
  write(cwd, MEDIA);
  // Jest's own NODE_ENV would make some of these tools build for development.
  const env = { ...onPath(NODE_24), ...OFFLINE, NODE_ENV: undefined };
  npmInstall({ cwd, env }, TARBALL, EXPRESS, '@bokuweb/zstd-wasm@0.0.27');

  for (const release of [1, 2]) {
    const calendar = `${read(APPS, 'shared/src/calendar.js')}`.replace("'release 1'", `'release ${release}'`);
    write(cwd, { 'src/calendar.js': calendar });
    const last = release === 2 ? path.join(cwd, 'releases/1') : undefined;
    run({ cwd, env: { ...env, LAST_RELEASE: last } }, 'npm', 'run', 'build');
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

/** Builds a tool's two releases for the tests of the current block. `cwd` is set once they run. */
function useReleases(preset) {
  const project = { release: (number) => path.join(project.cwd, `releases/${number}`) };
  beforeAll(() => {
    project.cwd = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'serve-precompressed-site-')));
    buildTwice(project.cwd, preset);
  });
  afterAll(() => fs.rmSync(project.cwd, { recursive: true }));
  return project;
}

module.exports = { useReleases };
