const path = require('node:path');
const { openPage } = require('../support/browser');
const { printedUrl, start } = require('../support/builds');
const { folder, read, write } = require('../support/files');
const { INSTALLING_MS, npmInstall, run, runtime, TARBALL } = require('../support/install');
const { codeIn } = require('../support/manual');

test(
  "after the README's steps in a new Vite app and a second build, the browser gets brotli",
  async () => {
    const parent = folder();
    const createVite = path.join(runtime('create-vite@9.4.1'), '../index.js');
    run(parent, process.execPath, createVite, 'app', '--template', 'vanilla', '--no-interactive');
    const cwd = npmInstall(path.join(parent, 'app'));
    // Jest's own NODE_ENV would make Vite build for development.
    const where = { cwd, env: { NODE_ENV: undefined, npm_config_prefer_offline: 'true', npm_config_audit: 'false' } };

    // The steps before these make the tarball, which package.test.js covers.
    const [, steps] = codeIn('README', 'serve-precompressed', 'sh').split(/^# In your Vite app.*$/m);
    run(where, 'sh', '-ec', steps.replace(/\S+\.tgz/, TARBALL));
    write(cwd, { 'src/main.js': `${read(cwd, 'src/main.js')}\ndocument.title = 'second build';` });
    run(where, 'npm', 'run', 'build');

    const listening =
      "const server = app.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port))";
    write(cwd, { 'server.mjs': codeIn('README', 'serve-precompressed').replace('app.listen(3000)', listening) });
    const { origin } = await printedUrl(start(process.execPath, ['server.mjs'], { cwd }));
    const { page, codings, errors } = await openPage();
    await page.goto(origin, { waitUntil: 'networkidle' });
    const pageScriptAndStyle = Object.keys(codings).filter((url) => /^\/$|\.(js|css)$/.test(url));
    expect(pageScriptAndStyle.map((url) => codings[url])).toEqual(['br', 'br', 'br']);
    expect([await page.title(), errors]).toEqual(['second build', []]);
    expect(run(where, 'npx', '--no', 'serve-precompressed', 'verify', 'dist', '--strict')).toContain('no problems');
  },
  INSTALLING_MS,
);
