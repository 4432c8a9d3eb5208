// Keeps docs/migrating.md complete: the requests of table.js may be answered differently only as the guide says.
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { inspect } = require('node:util');
const expressStaticGzip = require('../../..');
const { sectionOf } = require('../../support/manual');
const { DIFFERENCES, OUT_OF_REACH } = require('./differences');
const { EXPRESS, PEERS, start } = require('./servers');
const { createSite } = require('./site');
const { SETUPS } = require('./table');

const VERSIONS = [2, 3];
const PAIRS = VERSIONS.flatMap((version) => [4, 5].map((express) => [version, express]));
const AT_ONCE = 32;

const show = (value) => inspect(value, { breakLength: Infinity, compact: true, depth: 4, maxStringLength: 80 });
const changedFields = (a, b) => Object.keys({ ...a, ...b }).filter((field) => a[field] !== b[field]);
const valueOf = (given, ...args) => (typeof given === 'function' ? given(...args) : given);
const hasFields = (answer, fields) =>
  Object.entries(fields).every(([field, value]) =>
    value?.test ? value.test(answer[field] ?? '') : answer[field] === value,
  );
const differencesFrom = (version) => DIFFERENCES.filter(({ versions = VERSIONS }) => versions.includes(version));

/** Like `start`, but each request brings its options, since a difference may ask what the peer does with others. */
async function startPeer(express, version, root, setup) {
  const apps = new Map();
  const appFor = (options) => {
    if (!apps.has(show(options))) apps.set(show(options), start(express, PEERS[version], root, { ...setup, options }));
    return apps.get(show(options));
  };
  await appFor(setup.options);
  return async ({ options, ...request }) => (await appFor(options))(request);
}

/** The answer that the guide promises: the peer's, with the known differences applied. */
async function promised(peer, version, { options, appHeaders }, request) {
  let asked = { options, ...request };
  let answer = await peer(asked);
  const applied = [];
  for (const difference of differencesFrom(version)) {
    const { when = true, was = {}, asIf, now } = difference;
    const context = { ...asked, appHeaders };
    if (!valueOf(when, context) || !hasFields(answer, was)) continue;
    const before = answer;
    if (asIf) {
      asked = { ...asked, ...valueOf(asIf, context) };
      answer = await peer(asked);
    }
    answer = { ...answer, ...valueOf(now, context, answer) };
    if (changedFields(before, answer).length > 0) applied.push(difference);
  }
  return { answer, applied };
}

/** One result for each request, peer and version of Express. */
async function runTable() {
  const root = createSite();
  // File times are coarse. After this, no file counts as changed since start-up.
  await sleep(15);
  const groups = [];
  for (const { requests, ...setup } of SETUPS) {
    for (const express of [4, 5]) {
      const peers = {};
      for (const version of VERSIONS) peers[version] = await startPeer(EXPRESS[express], version, root, setup);
      groups.push({
        requests,
        setup,
        express,
        peers,
        ours: await start(EXPRESS[express], expressStaticGzip, root, setup),
      });
    }
  }
  fs.rmSync(path.join(root, 'deleted.js.gz'));

  const results = [];
  for (const { requests, setup, express, peers, ours } of groups) {
    const compare = async (request) => {
      const actual = await ours(request);
      for (const version of VERSIONS) {
        const { answer, applied } = await promised(peers[version], version, setup, request);
        const unexplained = changedFields(answer, actual).map(
          (field) => `${show(setup)} ${show(request)}: ${field} is ${show(actual[field])}, not ${show(answer[field])}`,
        );
        results.push({ version, express, applied, unexplained });
      }
    };
    for (let at = 0; at < requests.length; at += AT_ONCE)
      await Promise.all(requests.slice(at, at + AT_ONCE).map(compare));
  }
  return results;
}

describe('beside express-static-gzip', () => {
  let results;
  beforeAll(async () => {
    results = await runTable();
  }, 180_000);
  const resultsOf = (version, express) => results.filter((one) => one.version === version && one.express === express);

  test.each(PAIRS)('%i on Express %i, every difference is a known one', (version, express) => {
    const compared = resultsOf(version, express);
    expect(compared).toHaveLength(SETUPS.flatMap(({ requests }) => requests).length);
    expect(compared.flatMap(({ unexplained }) => unexplained).sort()).toEqual([]);
  });

  test.each(PAIRS)('%i on Express %i, every known difference occurs', (version, express) => {
    const seen = new Set(resultsOf(version, express).flatMap(({ applied }) => applied));
    const unseen = differencesFrom(version).filter((difference) => !seen.has(difference));
    expect(unseen.map(({ guide }) => guide)).toEqual([]);
  });
});

describe('the guide', () => {
  /** The bold start of each numbered item, and each table row below the header, without padding or link targets. */
  function entriesOf(heading) {
    const section = sectionOf('migrating', heading).replace(/\[([^\]]+)\]\([^)]+\)/g, '$1');
    const items = [...section.matchAll(/^\d+\. \*\*(.+?)\*\*/gm)].map(([, item]) => item);
    const rows = [...section.matchAll(/^\| (.+?) +\|$/gm)].slice(2).map(([, row]) => row.replace(/ +\| /g, ' | '));
    return [...items, ...rows];
  }

  test('lists exactly the known differences, and those that are out of reach', () => {
    const entries = ['Check these first', 'Other differences', 'Coming from version 2'].flatMap(entriesOf);
    const known = new Set(DIFFERENCES.map(({ guide }) => guide));
    expect(entries.sort()).toEqual([...known, ...OUT_OF_REACH].sort());
  });

  test('has under "Coming from version 2" the differences that version 3 does not have', () => {
    const reachable = entriesOf('Coming from version 2').filter((row) => !OUT_OF_REACH.includes(row));
    const ofVersion2 = DIFFERENCES.filter((difference) => !differencesFrom(3).includes(difference));
    expect(new Set(reachable)).toEqual(new Set(ofVersion2.map(({ guide }) => guide)));
  });
});
