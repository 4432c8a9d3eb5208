const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { compress, verify } = require('serve-precompressed/compress');
const { applyDelta, bundle, deltaName, snapshot } = require('../../support/builds');
const { folder, gzip, list, noise, read, setTime, siblings, write } = require('../../support/files');

const OLD = bundle('app');
const NEW = `${OLD}// patched\n`;
const DELTA = deltaName('app-22222222.js', OLD);
const deltasIn = (root) => list(root).filter((name) => name.endsWith('.dcz'));

async function release(options) {
  const [root, previous] = [folder({ 'app-22222222.js': NEW }), folder({ 'app-11111111.js': OLD })];
  setTime(root, 'app-22222222.js', '2020-01-01');
  return { root, previous, report: await compress(root, { previous, ...options }) };
}

test('a delta turns the old file into the new one, and a second run writes nothing', async () => {
  const { root, previous, report } = await release();
  const delta = read(root, DELTA);
  expect(applyDelta(delta, OLD)).toBe(NEW);
  expect(delta.length).toBeLessThan(read(root, 'app-22222222.js.br').length / 10);
  expect(report.files[0].deltas).toEqual([
    { path: DELTA, status: 'written', size: delta.length, cached: false, dictionary: `${previous}/app-11111111.js` },
  ]);
  const before = snapshot(root);
  await compress(root, { previous });
  await compress(root);
  expect(snapshot(root)).toEqual(before);
});

test.each([
  ['app.3f9c1b2d.js', 'app.0a1b2c3d.js', true],
  ['12.3f9c1b2d.chunk.js', '12.0a1b2c3d.chunk.js', true],
  ['js/main.3f9c1b2d3f9c1b2d3f9c.js', 'js/main.0a1b2c3d0a1b2c3d0a1b.js', true],
  ['assets/app-Bx_9-aQz.js', 'assets/app--Cq1_0a-.js', true],
  ['my-long-name-Bx_9-aQz.min.css', 'my-long-name-DEADBEEF.min.css', true],
  ['_astro/lazy.DHZrfCZh.js', '_astro/lazy.hijxga0d.js', true],
  ['index.md.DfotExSG.lean.js', 'index.md.CFWsex17.lean.js', true],
  ['nodes/2.BDHvEE6N.js', 'nodes/2.CQBl_M8c.js', true],
  ['CpIovpue.js', 'BPnb-wqB.js', true],
  ['29ubug1aojq-5.js', '2mq-pu4_mzyzw.js', true],
  ['0123456789abcdef.css', '661690c3344e7db7.css', true],
  ['System.Core.k3x9zq1m7w.wasm', 'System.Core.0a7kq2xv9d.wasm', true],
  ['post-20240101.BEwfV51V.js', 'post-20240101.DHZrfCZh.js', true],
  ['item-12345678.BEwfV51V.js', 'item-12345678.DHZrfCZh.js', true],
  ['app.12345678.es2015v2.js', 'app.3f9c1b2d.es2015v2.js', true],
  ['app-BEwfV51Vx9.js', 'app-DHZr-CZh_2.js', true],
  ['my-app-BEwfV51Vx9Q2k7Zp.js', 'my-app-DHZrfCZhT4m0LwX3.js', true],
  ['lazy.BEwfV51Vx9.js', 'lazy.DHZrfCZhT4.js', true],
  ['app_3f9c1b2d.js', 'app_22222222.js', true],
  ['app_BEwfV51V.js', 'app_DHZrfCZh.js', true],
  ['post-20240101.BEwfV51V.js', 'post-20240102.DHZrfCZh.js', false],
  ['report_20240101.csv', 'report_20240102.csv', false],
  ['Inter-SemiBoldItalic.ttf', 'Inter-ExtraBoldItalic.ttf', false],
  ['XMLHttpRequest.js', 'useI18nStore.js', false],
  ['index.md.DfotExSG.js', 'index.md.CFWsex17.lean.js', false],
  ['settings.js', 'calendar.js', false],
  ['release-notes-v2.html', 'release-notes-v3.html', false],
  ['12.3f9c1b2d.chunk.js', '13.0a1b2c3d.chunk.js', false],
  ['a/app-Bx_9-aQz.js', 'b/app-Cq1_0aZZ.js', false],
  ['app-Bx_9-aQz.js', 'app-Cq1_0aZZ.css', false],
  ['jquery-validate.js', 'jquery-carousel.js', false],
  ['app.js', 'app.js', false],
])('%s and %s pair up: %s', async (oldName, newName, isPair) => {
  const root = folder({ [newName]: NEW });
  await compress(root, { previous: folder({ [oldName]: OLD }), encodings: ['gzip'] });
  expect(deltasIn(root)).toEqual(isPair ? [deltaName(newName, OLD)] : []);
});

test.each([
  ['190 letters', 'a'.repeat(178), 'name-too-long'],
  ['72 characters of 192 bytes', '字'.repeat(60), 'name-too-long'],
  ['186 letters', 'a'.repeat(174), undefined],
])('a name of %s gets its siblings, and a delta only if that name fits', async (_, stem, reason) => {
  const root = folder({ [`${stem}-22222222.js`]: NEW });
  const { files, totals } = await compress(root, { previous: folder({ [`${stem}-11111111.js`]: OLD }) });
  expect([totals.failed, files[0].noDeltaBecause, list(root).length]).toEqual([0, reason, reason ? 3 : 4]);
});

test('each earlier release gives one, also from siblings alone, and an unchanged file gets none', async () => {
  const olds = ['br', 'gz', 'zst'].map((extension) => `${OLD}// ${extension}`);
  const previous = ['br', 'gz', 'zst'].map((extension, n) =>
    folder({
      'app-11111111.js.br': 'damaged',
      ...siblings('app-11111111.js', olds[n], [extension]),
      'same-11111111.js': bundle('same'),
    }),
  );
  const root = folder({ 'app-22222222.js': NEW, 'same-11111111.js': bundle('same') });
  await compress(root, { previous: [...previous, previous[0]] });
  expect(deltasIn(root)).toEqual(olds.map((old) => deltaName('app-22222222.js', old)).sort());
  for (const old of olds) expect(applyDelta(read(root, deltaName('app-22222222.js', old)), old)).toBe(NEW);
});

describe.each([
  ['many files of one name', (hash) => `js/chunk-${hash}.js`],
  ['a hash alone', (hash) => `js/${hash}.js`],
])('%s, of which a browser keeps the largest', (_, named) => {
  const [LARGEST, SMALL, SHARED] = [bundle('largest'), bundle('small', 8000), bundle('shared', 1500)];
  const [oldLargest, oldSmall] = [SHARED + LARGEST, SHARED + SMALL];
  const olds = { [named('Old_0001')]: oldSmall, [named('Old_0002')]: oldLargest };

  async function reportOn(files, old = olds) {
    const root = folder(Object.fromEntries(Object.entries(files).map(([hash, content]) => [named(hash), content])));
    const report = await compress(root, { previous: folder(old) });
    return { names: deltasIn(root), reasons: report.files.map(({ noDeltaBecause }) => noDeltaBecause) };
  }

  test('when all change, the largest gets a delta and the rest a reason', async () => {
    expect(await reportOn({ New_0001: `${oldSmall}//`, New_0002: `${oldLargest}//` })).toEqual({
      names: [deltaName(named('New_0002'), oldLargest)],
      reasons: ['other-dictionary', undefined],
    });
  });

  test('while the largest stays, the others gain what they share with it', async () => {
    const { names } = await reportOn({ New_0001: `${oldSmall}//`, Old_0002: oldLargest });
    expect(names).toEqual([deltaName(named('New_0001'), oldLargest)]);
  });

  test('a part that was split off gets none, since the new largest has taken its place by then', async () => {
    const halves = { New_0001: oldLargest.slice(0, 9000), New_0002: oldLargest.slice(9000) };
    expect((await reportOn(halves)).names).toEqual([deltaName(named('New_0002'), oldLargest)]);
  });

  test('a file far smaller than the largest is not tried', async () => {
    const tiny = { New_0001: oldLargest.slice(0, 500), Old_0002: oldLargest };
    expect(await reportOn(tiny)).toEqual({ names: [], reasons: ['other-dictionary', undefined] });
  });

  test('it is found among siblings alone', async () => {
    const lone = Object.assign({}, ...Object.entries(olds).map(([name, content]) => siblings(name, content)));
    const { names } = await reportOn({ New_0002: `${oldLargest}//` }, lone);
    expect(names).toEqual([deltaName(named('New_0002'), oldLargest)]);
  });
});

test('each changed file that gets none has a reason, and an unchanged one has none', async () => {
  const same = { 'same.html': OLD, 'same-11111111.js': OLD, 'same-11111111.png': OLD };
  const previous = folder({
    ...same,
    ...Object.fromEntries(['page.html', 'kept-11111111.js', 'tiny-11111111.js', 'a.png'].map((name) => [name, OLD])),
    'empty-11111111.js': '',
    'unlike-11111111.js': noise(5000),
  });
  const changed = {
    'a.png': [NEW, 'skipped'],
    'added-22222222.js': [NEW, 'no-old-file'],
    'empty-22222222.js': [NEW, 'unusable-old-file'],
    'gone-22222222.js.gz': [gzip(NEW), 'no-original'],
    'kept-11111111.js': [NEW, 'no-hash'],
    'page.html': [NEW, 'no-hash'],
    'tiny-22222222.js': ['tiny', 'skipped'],
    'unlike-22222222.js': ['repeat '.repeat(99), 'not-smaller'],
  };
  const column = (n) => Object.fromEntries(Object.entries(changed).map(([name, row]) => [name, row[n]]));
  const { files } = await compress(folder({ ...same, ...column(0) }), { previous, threshold: 100 });
  expect(Object.fromEntries(files.map((file) => [file.path, file.noDeltaBecause]))).toEqual(column(1));
});

test('an empty release among others, or a deleted original, makes no file count as changed', async () => {
  const previous = [folder(), folder({ 'app-11111111.js': OLD, 'same.html': OLD, 'page.html': OLD })];
  const root = folder({ ...siblings('app-11111111.js', OLD), 'same.html': OLD, 'page.html': NEW });
  fs.symlinkSync('page.html', path.join(root, 'link.html'));
  const { files } = await compress(root, { previous });
  expect(files.flatMap((file) => (file.noDeltaBecause ? `${file.path} ${file.noDeltaBecause}` : []))).toEqual([
    'link.html skipped',
    'page.html no-hash',
  ]);
});

test('a file that keeps its content under a new name gets one, since it is downloaded again', async () => {
  const root = folder({ 'app-22222222.js': OLD });
  await compress(root, { previous: folder({ 'app-11111111.js': OLD }) });
  expect(deltasIn(root)).toEqual([DELTA]);
});

test.each([
  ['is unrelated', noise(5000)],
  ['is empty', ''],
  ['looks like a trained dictionary', Buffer.concat([Buffer.from('37a430ec', 'hex'), Buffer.from(OLD)])],
])('none is kept when the old file %s', async (_, old) => {
  const root = folder({ 'app-22222222.js': 'repeat '.repeat(99) });
  const { totals } = await compress(root, { previous: folder({ 'app-11111111.js': old }) });
  expect([deltasIn(root), totals.failed]).toEqual([[], 0]);
});

test.each([
  ['its siblings', []],
  ['no siblings', ['br', 'gz']],
])('a later run removes it when the file has changed, at the same size and time, beside %s', async (_, removed) => {
  const { root } = await release();
  for (const extension of removed) fs.rmSync(path.join(root, `app-22222222.js.${extension}`));
  await sleep(15);
  setTime(write(root, { 'app-22222222.js': NEW.replace('patched', 'PATCHED') }), 'app-22222222.js', '2020-01-01');
  expect((await compress(root)).files[0].removed).toEqual([DELTA]);
  expect(deltasIn(root)).toEqual([]);
});

test('a later run removes it when another tool has remade the siblings, but not from a copy of the folder', async () => {
  const { root } = await release();
  const copy = folder();
  for (const name of list(root).reverse()) setTime(write(copy, { [name]: read(root, name) }), name, '2020-01-01');
  await sleep(1100);
  const changed = NEW.replace('patched', 'PATCHED');
  write(root, { 'app-22222222.js': changed, ...siblings('app-22222222.js', changed) });
  setTime(root, 'app-22222222.js', '2020-01-01');
  for (const each of [root, copy]) await compress(each);
  expect([deltasIn(root), deltasIn(copy)]).toEqual([[], [DELTA]]);
});

test('an earlier release inside the folder is only read', async () => {
  const root = folder({ 'app-22222222.js': NEW, 'last/app-11111111.js': OLD });
  await compress(root, { previous: path.join(root, 'last'), deleteOriginalAssets: true });
  expect([deltasIn(root), list(path.join(root, 'last'))]).toEqual([[DELTA], ['app-11111111.js']]);
});

test('a file above 8 MiB gets a legal window, and with node:zlib all of it', async () => {
  const old = noise(8.5 * 2 ** 20);
  const root = folder({ 'app-22222222.js': Buffer.concat([Buffer.from('new'), old]) });
  const options = {
    previous: folder({ 'app-11111111.js': old }),
    encodings: [{ name: 'gzip', compressionOptions: { level: 1 } }],
  };
  const [{ size }] = (await compress(root, options)).files[0].deltas;
  expect(size).toBeLessThan(process.versions.node.split('.')[0] >= 24 ? 5000 : old.length / 10);
  expect(await verify(root, options)).toEqual({ checked: 1, problems: [], unchecked: [] });
});

describe('verify', () => {
  test('decodes a stored delta against a file that is not the largest of its name', async () => {
    const { root, previous } = await release();
    write(previous, { 'app-33333333.js': bundle('larger', 40_000) });
    await compress(root, { previous });
    expect(await verify(root, { previous })).toEqual({ checked: 3, problems: [], unchecked: [] });
  });

  test.each([false, true])('decodes deltas only when given the release (originals deleted: %s)', async (deleted) => {
    const { root, previous } = await release({ deleteOriginalAssets: deleted });
    expect(await verify(root, { previous })).toEqual({ checked: 3, problems: [], unchecked: [] });
    expect((await verify(root)).unchecked).toEqual([{ path: DELTA, message: expect.stringMatching(/previous/) }]);
    expect((await verify(root, { previous: folder() })).unchecked).toHaveLength(1);
  });

  test('finds one that is stale, and one whose header does not match its name', async () => {
    const { root, previous } = await release();
    const misnamed = deltaName('app-22222222.js', 'other');
    const changed = NEW.replace('patched', 'PATCHED');
    write(root, { [misnamed]: read(root, DELTA), 'app-22222222.js': changed, ...siblings('app-22222222.js', changed) });
    const { problems } = await verify(root, { previous });
    expect(Object.fromEntries(problems.map((p) => [p.path, p.kind]))).toEqual({
      [DELTA]: 'stale',
      [misnamed]: 'damaged',
    });
  });
});
