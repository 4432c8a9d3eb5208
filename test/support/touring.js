const fs = require('node:fs');
const path = require('node:path');
const { devDependencies } = require('../../package.json');
const { folder, read } = require('./files');
const { npmInstall, TARBALL } = require('./install');
const STOPS = require('./tour/stops');

const EXPRESS = `express@${devDependencies.express.replace('^', '')}`;
const TAKE_TOUR = "require('./tour/kit').takeTour(require('./tour/stops'))";

/** A user's app with nothing installed yet. Its main.js takes the tour. */
function tourApp(files) {
  const root = folder({ 'package.json': '{}', 'main.js': TAKE_TOUR, ...files });
  fs.cpSync(path.join(__dirname, 'tour'), path.join(root, 'tour'), { recursive: true });
  return root;
}

const installedTourApp = (files) => npmInstall(tourApp(files), TARBALL, EXPRESS);

/** Checks that a tour made all its `stops`, and returns what it says of the runtime. */
function expectStopsPassed(root, stops) {
  const { runtime, outcomes } = JSON.parse(read(root, 'tour.json'));
  expect(outcomes).toEqual(Object.fromEntries(Object.keys(stops).map((name) => [name, 'passed'])));
  return runtime;
}

/** The same for the shared tour, given how its process ended. */
function expectTourPassed(root, ending) {
  expect(ending).toEqual({ ...ending, code: 0 });
  const runtime = expectStopsPassed(root, STOPS);
  const warnings = new Set(ending.stderr.match(/(?<=SERVE_PRECOMPRESSED_)\w+/g));
  expect([...warnings]).toEqual(['MISSING_ROOT', 'STALE_SIBLING']);
  return runtime;
}

module.exports = { EXPRESS, TAKE_TOUR, tourApp, installedTourApp, expectStopsPassed, expectTourPassed };
