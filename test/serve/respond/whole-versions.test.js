// Files that change all the time. The test makes each change itself, so it knows every version that there was.
const fs = require('node:fs');
const { setImmediate: nextTurn } = require('node:timers/promises');
const fc = require('fast-check');
const { alterStats, noise, spyOn } = require('../../support/files');
const { serve } = require('../../support/http');

const MODES = [{}, { cache: false }, { cache: false, etag: false }];
const BYTES = noise(2_000_000);
const content = (variety, size) => BYTES.subarray(variety + size).subarray(0, size);
const blockEventLoop = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);

/** Each changes the file, and returns its new content. */
const CHANGES = {
  rename(file, before, bytes) {
    fs.writeFileSync(`${file}.next`, bytes);
    fs.renameSync(`${file}.next`, file);
    return bytes;
  },
  overwrite(file, before, bytes) {
    fs.writeFileSync(file, bytes);
    return bytes;
  },
  append(file, before, bytes) {
    fs.appendFileSync(file, bytes.subarray(0, 5000));
    return Buffer.concat([before, bytes.subarray(0, 5000)]);
  },
  truncate(file, before, bytes) {
    fs.truncateSync(file, Math.min(bytes.length, before.length));
    return before.subarray(0, bytes.length);
  },
  'replace the second half': (file, before, bytes) =>
    CHANGES.overwrite(file, before, Buffer.concat([before.subarray(0, before.length / 2), bytes])),
};

/** Applies `steps` while five clients ask for the file. Gives the complete answers, and those that no version explains. */
async function fetchWhileChanging(mode, steps) {
  const versions = [content(0, 34_200)];
  const { get, root } = await serve({ file: versions[0] }, mode);
  let isChanging = true;
  const change = async () => {
    for (const { kind, variety, size, busyMs, turns } of steps) {
      versions.push(CHANGES[kind](`${root}/file`, versions.at(-1), content(variety, size)));
      blockEventLoop(busyMs);
      for (let turn = 0; turn < turns; turn++) await nextTurn();
    }
    isChanging = false;
  };
  const answers = [];
  const client = async (headers) => {
    // A response that is cut off is no wrong answer.
    while (isChanging) answers.push({ ...headers, answer: await get('/file', headers).catch(() => ({})) });
  };
  await Promise.all([
    change(),
    ...[{}, {}, { range: 'bytes=0-' }, { range: 'bytes=-400' }, { range: 'bytes=100-250000' }].map(client),
  ]);

  const complete = answers.filter(({ answer: { status } }) => status === 200 || status === 206);
  const wrong = complete.filter(({ range, answer: { raw, headers } }) => {
    const [, start = 0, size = raw.length] = /(\d+)-\d+\/(\d+)/.exec(headers['content-range']) ?? [];
    const reachesEnd = range !== 'bytes=100-250000';
    if (reachesEnd && +start + raw.length !== +size) return true;
    // While a write is under way, the file really is empty or has some of its pages.
    const hasSize = ({ length }) => length === +size || (length > size && size % 4096 === 0);
    return !versions.some((version) => hasSize(version) && raw.equals(version.subarray(+start, +start + raw.length)));
  });
  return { complete, wrong: wrong.map(({ answer: { status, raw } }) => `${status} with ${raw.length} bytes`) };
}

const stepsOf = (kinds, sizes) =>
  fc.array(
    fc.record({
      kind: fc.constantFrom(...kinds),
      variety: fc.nat(2),
      size: fc.constantFrom(...sizes),
      busyMs: fc.nat(2),
      turns: fc.constantFrom(1, 1, 1, 2, 3, 5, 12),
    }),
    { minLength: 120, maxLength: 120 },
  );

describe.each(MODES)('with %j, every complete answer holds one version of a file', (mode) => {
  test.each([
    ['that is renamed over', ['rename'], [11_400, 34_200]],
    ['that is overwritten at one size', ['overwrite'], [600_000]],
    ['that changes in every way', Object.keys(CHANGES), [0, 11_400, 34_200, 250_000, 600_000]],
    ['that only grows', ['append'], [100, 5000]],
  ])('%s', async (_, kinds, sizes) => {
    let answered = 0;
    const property = fc.asyncProperty(stepsOf(kinds, sizes), async (steps) => {
      const { complete, wrong } = await fetchWhileChanging(mode, steps);
      answered += complete.length;
      expect(wrong).toEqual([]);
    });
    // The timing is not part of the seed, so a shrunk case would prove nothing.
    await fc.assert(property, { seed: 20261223, numRuns: 2, endOnFailure: true });
    expect(answered).toBeGreaterThan(0);
  });
});

// ext4 gives a new file the inode number of one that was just removed. This imitates a disk that always does.
describe.each([{}, { etag: false }])('with %j, no answer is cut off', (mode) => {
  test.each([
    [12_000, 36_000],
    [600_000, 700_000],
  ])('for a file of %i or %i bytes that is renamed over, whatever its inode number', async (...sizes) => {
    const versions = sizes.map((size) => content(0, size));
    let renamesLeft = 0;
    const renameNext = () => CHANGES.rename(`${root}/file`, undefined, versions[--renamesLeft % 2]);
    const listenerCounts = new Set();
    const setHeaders = (res) => listenerCounts.add(res.listenerCount('pipe') + res.listenerCount('unpipe'));
    const { get, root } = await serve({ file: versions[1] }, { ...mode, cache: false, setHeaders });
    // Each rename comes after serve-static's `stat`, and just before it opens the file.
    const { createReadStream } = fs;
    spyOn(fs, 'createReadStream').mockImplementation((...args) => {
      if (renamesLeft > 0) renameNext();
      return createReadStream(...args);
    });
    const reusedInode = () => ({ ino: 7 });
    await alterStats(reusedInode, reusedInode);

    for (const renames of [5, 6, 7, 8]) {
      renamesLeft = renames;
      const { status, raw } = await get('/file');
      expect([status, versions.some((version) => version.equals(raw))]).toEqual([200, true]);
    }
    // Above ten, Node would print a warning.
    expect([...listenerCounts]).toEqual([0]);
  });
});
