const fs = require('node:fs');
const http = require('node:http');
const express = require('express');
const expressStaticGzip = require('../..');
const { listen } = require('./http');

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

module.exports = { runRecipe };
