const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

/** Packs the built package once for a whole run. Tests get the file as `TARBALL`, from install.js. */
module.exports = ({ rootDir }) => {
  const destination = fs.mkdtempSync(path.join(os.tmpdir(), 'serve-precompressed-pack-'));
  process.once('exit', () => fs.rmSync(destination, { recursive: true }));
  execFileSync('npm', ['pack', '--ignore-scripts', '--pack-destination', destination], { cwd: rootDir, stdio: 'pipe' });
  process.env.PACKED_TARBALL = path.join(destination, fs.readdirSync(destination)[0]);
};
