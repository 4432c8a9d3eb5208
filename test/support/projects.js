const fs = require('node:fs');
const path = require('node:path');
const { BIN, bundle, finish, start } = require('./builds');
const { folder, PROJECT, write } = require('./files');
const { codeIn } = require('./manual');

const TOOLS = [
  'vite',
  'rollup',
  'rolldown',
  'webpack',
  '@rspack',
  'html-webpack-plugin',
  'mini-css-extract-plugin',
  'css-loader',
];

const padding = (seed) => JSON.stringify(bundle(seed, 2000));

/** An app with a style sheet and a lazy chunk. Once all of it has run, its title is `ready` and its text is red. */
const APP = {
  'src/main.js': `import './style.css';
    globalThis.padding = ${padding('main')};
    import('./lazy.js').then(({ title }) => (document.title = title));`,
  'src/lazy.js': `export const title = 'ready'; globalThis.more = ${padding('lazy')};`,
  'src/style.css': `body { color: red } body::after { display: none; content: ${padding('css').replaceAll('\\n', '')} }`,
  'public/robots.txt': bundle('robots', 2000),
  'template.html': `<!doctype html><title>loading</title>${'<p>A page.</p>'.repeat(50)}`,
  'index.html': `<!doctype html><title>loading</title><script type="module" src="/src/main.js"></script>${'<p>A page.</p>'.repeat(50)}`,
};

/** A user's project, with this package and the bundlers installed. */
function project(files) {
  const root = folder({ 'package.json': '{}', ...files });
  fs.mkdirSync(path.join(root, 'node_modules'));
  fs.symlinkSync(PROJECT, path.join(root, 'node_modules/serve-precompressed'));
  for (const tool of TOOLS)
    fs.symlinkSync(path.join(PROJECT, 'node_modules', tool), path.join(root, 'node_modules', tool));
  return root;
}

const startIn = (cwd, ...args) =>
  start(process.execPath, args, { cwd, env: { NO_COLOR: '1', NODE_ENV: 'production' } });
const startVite = (root, ...args) => startIn(root, 'node_modules/vite/bin/vite.js', ...args);
const startRollup = (root, ...args) => startIn(root, 'node_modules/rollup/dist/bin/rollup', '--config', ...args);
const startRolldown = (root, ...args) =>
  startIn(root, 'node_modules/rolldown/bin/cli.mjs', '--config', 'rollup.config.mjs', ...args);
const runModule = (root, source) => finish(startIn(root, '--input-type=module', '-e', source));

/** `settings` is source text, with `precompress` and `fs` in scope. */
const configFor = (tool, settings) => ({
  [`${tool}.config.mjs`]: `import fs from 'node:fs';
    import precompress from 'serve-precompressed/${tool}';
    export default { ${settings} };`,
});

async function succeeds(child) {
  const result = await finish(child);
  expect(result).toMatchObject({ code: 0 });
  return result;
}

/** The stand-in for `npx` starts this checkout's command, and never asks a registry. */
const NPX = `#!/bin/sh\n[ "$1" = serve-precompressed ] && shift && exec "${process.execPath}" "${BIN}" "$@"`;

/** Runs the shell commands below a heading of the manual. `programs` has the text of scripts to put on PATH. */
function runCommands(root, page, heading, programs) {
  for (const [name, content] of Object.entries({ ...programs, npx: NPX })) {
    fs.chmodSync(path.join(write(root, { [`bin/${name}`]: content }), 'bin', name), 0o755);
  }
  const env = { PATH: `${root}/bin${path.delimiter}${process.env.PATH}`, npm_config_update_notifier: 'false' };
  return succeeds(start('sh', ['-ec', codeIn(page, heading, 'sh')], { cwd: root, env }));
}

module.exports = { APP, project, runCommands, startVite, startRollup, startRolldown, runModule, configFor, succeeds };
