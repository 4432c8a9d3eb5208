const fs = require('node:fs');
const path = require('node:path');
const { createInterface } = require('node:readline');
const { start } = require('../../support/builds');
const { until, write } = require('../../support/files');
const { request } = require('../../support/http');
const { run } = require('../../support/install');
const { codeIn } = require('../../support/manual');

/** In place of the manual's last line. Prints the port, each answer and the end of each refresh, as lines of JSON. */
const REPORTING = `const print = (event) => console.log(JSON.stringify(event));
  const { refresh } = files;
  files.refresh = () => refresh().then(() => print({ isRefreshed: true }));
  const server = app.listen(0, '127.0.0.1', () => print({ port: server.address().port }));
  server.prependListener('request', ({ url }, res) =>
    res.on('finish', () => print({ url, status: res.statusCode, headers: res.getHeaders() })));`;

/** Runs the server of docs/sites.md on release 1, with a tool's constants. */
async function startSite(cwd, constants) {
  let source = codeIn('sites', 'The server').replace('app.listen(3000);', REPORTING);
  for (const [name, value] of Object.entries(constants)) {
    source = source.replace(RegExp(`(?<=^const ${name} = ).*(?=;$)`, 'm'), () => value);
  }
  for (const link of ['current', 'previous']) {
    fs.rmSync(path.join(cwd, link), { force: true });
    fs.symlinkSync('releases/1', path.join(cwd, link));
  }
  const child = start(process.execPath, ['server.mjs'], { cwd: write(cwd, { 'server.mjs': source }) });
  const site = { stderr: '' };
  const answers = [];
  child.stderr.on('data', (chunk) => (site.stderr += chunk));
  createInterface(child.stdout).on('line', (line) => {
    const event = JSON.parse(line);
    if (event.url) answers.push(event);
    else Object.assign(site, event);
  });
  await until(() => site.port || site.stderr);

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
    run({ cwd, env: { server_pid: `${child.pid}` } }, 'sh', '-ec', codeIn('sites', 'Swapping a release', 'sh'));
    await until(() => site.isRefreshed);
    await site.answers();
    answers.length = 0;
  };
  return site;
}

module.exports = { startSite };
