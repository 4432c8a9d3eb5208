const fs = require('node:fs');
const path = require('node:path');
const { devDependencies } = require('../../package.json');
const { folder, read } = require('./files');
const { npmInstall, TARBALL } = require('./install');

const EXPRESS = `express@${devDependencies.express.replace('^', '')}`;
const EXPRESS_4 = `express4@${devDependencies.express4}`;

/** The source of a program that makes the stops in a file of tour/. */
const taking = (stops) => `require('./tour/kit').takeTour(require('./tour/${stops}'))`;

/** A user's app with nothing installed yet. Its main.js takes the tour. */
function tourApp(files) {
  const root = folder({ 'package.json': '{}', 'main.js': taking('stops'), ...files });
  fs.cpSync(path.join(__dirname, 'tour'), path.join(root, 'tour'), { recursive: true });
  return root;
}

const installedTourApp = (files) => npmInstall(tourApp(files), TARBALL, EXPRESS);

/** Checks that a program, given how it ended, made all the stops in a file of tour/. Returns its runtime. */
function expectStopsPassed(root, ending, stops) {
  expect(ending).toEqual({ ...ending, code: 0 });
  const { runtime, outcomes } = JSON.parse(read(root, 'tour.json'));
  const names = Object.keys(require(`./tour/${stops}`));
  expect(outcomes).toEqual(Object.fromEntries(names.map((name) => [name, 'passed'])));
  return runtime;
}

/** The same for the shared tour, with the warnings that it must print. */
function expectTourPassed(root, ending) {
  const runtime = expectStopsPassed(root, ending, 'stops');
  const warnings = new Set(ending.stderr.match(/(?<=SERVE_PRECOMPRESSED_)\w+/g));
  expect([...warnings]).toEqual(['MISSING_ROOT', 'STALE_SIBLING']);
  return runtime;
}

module.exports = { EXPRESS, EXPRESS_4, taking, tourApp, installedTourApp, expectStopsPassed, expectTourPassed };
