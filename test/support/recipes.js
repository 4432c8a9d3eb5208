const fs = require('node:fs');
const http = require('node:http');
const express = require('express');
const expressStaticGzip = require('../..');
const { printedUrl, start } = require('./builds');
const { folder, write } = require('./files');
const { listen, request } = require('./http');

/** Runs a code block of the manual and serves its app. `root` is its working directory, and `more` its other names. */
function runRecipe(source, root, more) {
  const scope = { app: express().set('env', 'test'), http, fs, expressStaticGzip, ...more };
  const body = `${source}; return typeof server === 'object' ? server.listeners('request')[0] : app;`;
  // The middleware resolves its folders when it is created.
  const cwd = process.cwd();
  process.chdir(root);
  try {
    return listen(new Function(...Object.keys(scope), body)(...Object.values(scope)));
  } finally {
    process.chdir(cwd);
  }
}

/** The same for a block that imports or awaits. It runs as a process, in a project that has Express and this package. */
async function startRecipe(source, cwd, env, expressPackage = 'express') {
  const script = `recipe-for-${expressPackage}.mjs`;
  write(cwd, {
    [script]: `import fs from 'node:fs';
      import os from 'node:os';
      import express from '${expressPackage}';
      import expressStaticGzip from 'serve-precompressed';
      ${source.includes('import { compress }') ? '' : "import { compress } from 'serve-precompressed/compress';"}
      const app = express();
      ${source}
      const server = app.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port));`,
  });
  const child = start('node', [script], { cwd, env: { NODE_ENV: 'production', TMPDIR: folder(), ...env } });
  const site = { stderr: '' };
  child.stderr.on('data', (chunk) => (site.stderr += chunk));
  const { origin, port } = await printedUrl(child);
  return Object.assign(site, { child, origin, port, get: (...args) => request(port, ...args) });
}

module.exports = { runRecipe, startRecipe };
