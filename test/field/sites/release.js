const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { read, write } = require('../../support/files');
const { NODE_22, npmInstall, onPath, run, TARBALL } = require('../../support/install');
const { EXPRESS } = require('../../support/touring');

const APPS = path.join(__dirname, 'apps');
const OFFLINE = { CI: '1', ASTRO_TELEMETRY_DISABLED: '1', NEXT_TELEMETRY_DISABLED: '1', NUXT_TELEMETRY_DISABLED: '1' };

/** Installs a copy of one of the apps, and builds it into `releases/1` and, one line later, `releases/2`. */
function buildTwice(app, output, compressor) {
  const cwd = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'serve-precompressed-site-')));
  fs.cpSync(path.join(APPS, app), cwd, { recursive: true });
  fs.cpSync(path.join(APPS, 'shared/public'), path.join(cwd, 'public'), { recursive: true });
  // Jest's own NODE_ENV would make some of these tools build for development.
  const env = { ...onPath(NODE_22), ...OFFLINE, NODE_ENV: undefined };
  npmInstall({ cwd, env }, TARBALL, EXPRESS, '@bokuweb/zstd-wasm@0.0.27');

  for (const release of [1, 2]) {
    const calendar = `${read(APPS, 'shared/calendar.js')}`.replace("'release 1'", `'release ${release}'`);
    write(cwd, { 'src/calendar.js': calendar });
    const last = release === 2 ? path.join(cwd, 'releases/1') : undefined;
    run({ cwd, env: { ...env, LAST_RELEASE: last } }, 'npm', 'run', 'build');
    if (compressor === 'command') {
      run(
        { cwd, env },
        'npx',
        '--no',
        'serve-precompressed',
        'compress',
        output,
        ...(last ? ['--previous', last] : []),
      );
    }
    fs.cpSync(path.join(cwd, output), path.join(cwd, `releases/${release}`), {
      recursive: true,
      preserveTimestamps: true,
    });
  }
  return cwd;
}

module.exports = { buildTwice };
