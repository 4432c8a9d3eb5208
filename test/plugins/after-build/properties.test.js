const { finish, start } = require('../../support/builds');
const { folder } = require('../../support/files');

const RUNS = 60;

async function check(property, runs) {
  const script = require.resolve('../../support/random-builds');
  const { code, stdout, stderr } = await finish(start(process.execPath, [script, property, folder(), '16', `${runs}`]));
  expect([code, stderr]).toEqual([0, '']);
  return JSON.parse(stdout);
}

test('for random trees, options and plugin set-ups, no content is lost, and what a build did not write stays', async () => {
  const { builds, deleted } = await check('builds', RUNS);
  expect(builds).toBe(RUNS);
  // Otherwise the property would hold for no reason.
  expect(deleted).toBeGreaterThan(RUNS / 2);
});

test('over repeated runs into a folder that holds files, only the outputs of selected files change', async () => {
  const { refused, replaced } = await check('outDirs', 25);
  expect(refused).toBeGreaterThan(1);
  expect(replaced).toBeGreaterThan(10);
});
