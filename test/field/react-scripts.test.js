const path = require('node:path');
const { openPage } = require('../support/browser');
const { printedUrl, start } = require('../support/builds');
const { folder } = require('../support/files');
const { INSTALLING_MS, npmInstall, run, TARBALL } = require('../support/install');
const { EXPRESS } = require('../support/touring');

const APP = {
  'package.json': JSON.stringify({ browserslist: ['last 1 chrome version'] }),
  'public/index.html': '<!doctype html><title>App</title><div id="root"></div>',
  'src/index.js': `import { createRoot } from 'react-dom/client';
    createRoot(document.getElementById('root')).render(<h1>React ran</h1>);`,
  'server.js': `const files = require('serve-precompressed')('build', { enableBrotli: true });
    const server = require('express')().use(files).listen(0, '127.0.0.1', () => {
      console.log('http://127.0.0.1:' + server.address().port);
    });`,
};

test(
  'it installs into a react-scripts 5 app, whose build then runs from brotli',
  async () => {
    const cwd = npmInstall(folder(APP), 'react-scripts@5.0.1', 'react@19.1.0', 'react-dom@19.1.0', EXPRESS);
    npmInstall(cwd, TARBALL);
    run(cwd, path.join(cwd, 'node_modules/.bin/react-scripts'), 'build');
    run(cwd, 'npx', '--no', 'serve-precompressed', 'compress', 'build');

    const url = await printedUrl(start(process.execPath, ['server.js'], { cwd }));
    const { page, codings, errors } = await openPage();
    await page.goto(url.href);
    await page.getByText('React ran').waitFor();
    const scripts = Object.keys(codings).filter((name) => name.endsWith('.js'));
    expect([scripts.map((name) => codings[name]), errors]).toEqual([['br'], []]);
  },
  INSTALLING_MS,
);
