const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { afterTest } = require('./cleanup');
const { read } = require('./files');
const { INSTALLING_MS, runtime } = require('./install');

/** Makes a Wine prefix for the current test file. Returns a way to run a script in it on Node's Windows build. */
function useWine() {
  let prefix;

  /** `where` is a folder or `{ cwd, env }`. The output goes to files, since Node cannot write to a pipe that Wine inherits. */
  async function execute(where, program, ...args) {
    const { cwd = where, env } = where;
    const outputs = ['stdout', 'stderr'].map((name) => fs.openSync(path.join(prefix, name), 'w'));
    // The overrides keep Wine from offering to download Mono and Gecko, and from writing to the user's menus.
    const wine = { WINEPREFIX: prefix, WINEDEBUG: '-all', WINEDLLOVERRIDES: 'mscoree,mshtml,winemenubuilder.exe=' };
    const child = spawn(program, args, {
      cwd,
      env: { ...process.env, ...wine, ...env },
      stdio: ['ignore', ...outputs],
    });
    afterTest(() => child.kill('SIGKILL'));
    outputs.forEach((fd) => fs.closeSync(fd));
    const [code] = await once(child, 'close');
    return { code, stdout: `${read(prefix, 'stdout')}`, stderr: `${read(prefix, 'stderr')}` };
  }

  beforeAll(async () => {
    prefix = fs.mkdtempSync(path.join(os.tmpdir(), 'serve-precompressed-wine-'));
    const ending = await execute(prefix, 'winecfg', '-v', 'win10');
    expect(ending).toEqual({ ...ending, code: 0 });
  }, INSTALLING_MS);

  afterAll(async () => {
    // Each prefix has a server of its own, so this ends no other program of Wine's.
    await execute(prefix, 'wineserver', '--kill');
    await execute(prefix, 'wineserver', '--wait');
    fs.rmSync(prefix, { recursive: true });
  });

  return (spec, where, ...args) => execute(where, 'wine', path.join(runtime(spec, 'win-64'), 'node.exe'), ...args);
}

module.exports = { useWine };
