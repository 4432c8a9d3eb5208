const fs = require('node:fs');
const path = require('node:path');
const { createInterface } = require('node:readline');
const { start } = require('../../support/builds');
const { swapLink, until } = require('../../support/files');
const { request } = require('../../support/http');

/** Serves release 1 with `options`, as on a first deployment: the link `previous` does not exist yet. */
async function startSite(cwd, options, mount = '/') {
  const [current, previous] = ['current', 'previous'].map((link) => path.join(cwd, link));
  fs.rmSync(previous, { force: true });
  swapLink(current, 'releases/1');
  const child = start(process.execPath, ['serve-site.mjs', JSON.stringify(options), mount], { cwd });
  const site = { stderr: '' };
  const answers = [];
  child.stderr.on('data', (chunk) => (site.stderr += chunk));
  createInterface(child.stdout).on('line', (line) => {
    const event = JSON.parse(line);
    if (event.url) answers.push(event);
    else Object.assign(site, event);
  });
  await until(() => site.port || child.exitCode !== null);
  if (!site.port) throw new Error(`The server ended: ${site.stderr}`);

  site.origin = `http://127.0.0.1:${site.port}`;
  /** All so far. The browser may have one before its line is read here, so this waits for the line of a later request. */
  site.answers = async () => {
    await request(site.port, '/last');
    await until(() => answers.some(({ url }) => url === '/last'));
    answers.splice(
      answers.findIndex(({ url }) => url === '/last'),
      1,
    );
    return answers;
  };
  /** Swaps as the manual says, and forgets the answers so far. */
  site.swap = async () => {
    swapLink(previous, fs.readlinkSync(current));
    swapLink(current, 'releases/2');
    child.kill('SIGHUP');
    await until(() => site.isRefreshed);
    await site.answers();
    answers.length = 0;
  };
  return site;
}

module.exports = { startSite };
