const { INSTALLING_MS } = require('../support/install');
const { expectStopsPassed, expectTourPassed, installedTourApp, taking } = require('../support/touring');
const { useWine } = require('../support/wine');

jest.setTimeout(INSTALLING_MS);

const node = useWine();

// Node 24 crashes at start-up under Wine 8, which Debian 12 has.
describe.each(['22.14.0', '22.24.0'])("Node %s's Windows build, under Wine,", (version) => {
  test('passes the tour', async () => {
    const root = installedTourApp();
    const runtime = expectTourPassed(root, await node(version, root, 'main.js'));
    expect(runtime).toMatchObject({ platform: 'win32', node: version });
  });

  test('takes backslashes, drive letters and names in another case', async () => {
    const root = installedTourApp({ 'main.js': taking('windows-stops') });
    expectStopsPassed(root, await node(version, root, 'main.js'), 'windows-stops');
  });
});

test('the tour passes when stat by path gives no device (imitated)', async () => {
  const root = installedTourApp();
  const env = { NODE_OPTIONS: '--require ./tour/no-device-by-path.js' };
  expectTourPassed(root, await node('22.14.0', { cwd: root, env }, 'main.js'));
});
