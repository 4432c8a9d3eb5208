const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { deltaName } = require('../../support/builds');
const { failCall, folder, gzip, siblings, spyOn, text, withSiblings, write } = require('../../support/files');
const { BROWSER, serve } = require('../../support/http');

const SECRET = text('secret');
const SCRIPT = text('script');
const HTML = { ...BROWSER, accept: 'text/html' };
const DELTA = deltaName('secret.yaml', 'old');
const FILES = () => ({
  ...withSiblings('secret.yaml', SECRET, ['gz', 'br', 'zst']),
  'secret.yaml.gz.br': SECRET,
  [DELTA]: SECRET,
  ...siblings('lone.js.map', SECRET),
  ...withSiblings('docs/index.yaml', SECRET),
  ...withSiblings('app.js', SCRIPT),
});
const RULE = /\.(map|ya?ml)$/;

const expectMissing = async (get, url, headers = BROWSER) =>
  expect(await get(url, headers)).toMatchObject({ status: 404, text: `passed on ${url}` });

describe.each([
  {},
  { cache: false },
  { live: true },
  { encodedPaths: /./ },
  { enableDeltas: true },
  { cleanUrls: true },
])('with %j', (mode) => {
  test('no URL reaches an excluded file, and other files are served', async () => {
    const { get } = await serve(FILES(), { ...mode, excludedPaths: RULE, index: 'index.yaml', extensions: ['yaml'] });
    for (const url of [
      ...['', '.gz', '.br', '.zst', '.gz.br', '/', '/.', '?a.js', '%2f'].map((ending) => `/secret.yaml${ending}`),
      ...['//secret.yaml', '/./secret.yaml', '/docs/../secret.yaml', '/docs/..%2fsecret.yaml', '/secret%2eyam%6c'],
      ...['/secret', '/docs/', '/docs/index', `/${DELTA}`, '/lone.js.map', '/lone.js.map.gz'],
    ]) {
      for (const headers of [BROWSER, {}, { range: 'bytes=0-5' }]) await expectMissing(get, url, headers);
    }
    expect(await get('/app.js')).toMatchObject({ coding: 'br', text: SCRIPT });
  });
});

test('nor do sendFile, previous, the fallback or a root that is one file', async () => {
  const root = folder(FILES());
  const { get, middleware, codes } = await serve(
    root,
    {
      excludedPaths: RULE,
      previous: { folders: folder(withSiblings('old/a.js.map', SECRET)), paths: /^\/old\// },
      fallback: 'secret.yaml',
    },
    { before: (app) => app.get('/send', (req, res) => middleware.sendFile(req, res, req.query.name)) },
  );
  for (const name of ['secret.yaml', 'docs/../secret.yaml.gz']) {
    expect(await get(`/send?name=${name}`)).toMatchObject({ status: 404, text: 'app error: Not Found' });
  }
  for (const url of ['/old/a.js.map', '/old/a.js.map.br', '/page']) await expectMissing(get, url, HTML);
  expect(codes()).toEqual(['MISSING_FALLBACK']);
  const single = (name) => serve(`${root}/${name}`, { excludedPaths: RULE }, { mount: '/one' });
  await expectMissing((await single('secret.yaml')).get, '/one');
  expect((await (await single('app.js')).get('/one')).text).toBe(SCRIPT);
});

test('an excluded file is answered exactly as one that does not exist', async () => {
  const errors = [];
  const after = (app) => app.use((error, req, res, next) => errors.push({ ...error }) && next(error));
  const options = { excludedPaths: RULE, fallback: 'app.js', fallthrough: false };
  const { get, root } = await serve(FILES(), options, { after });
  const answers = async () => [(await get('/secret.yaml', HTML)).text, (await get('/secret.yaml')).status];
  expect(await answers()).toEqual([SCRIPT, 404]);
  for (const name of Object.keys(FILES()).filter((each) => each.startsWith('secret'))) fs.rmSync(`${root}/${name}`);
  expect(await answers()).toEqual([SCRIPT, 404]);
  expect(errors[0]).toEqual(errors[1]);
});

test('a rule for compressed files hides them by name and when they are lone, but not as siblings', async () => {
  const files = {
    ...withSiblings('app.js', SCRIPT),
    'backup.sql.gz': gzip(SECRET),
    'b.sql.gz': gzip(SECRET),
    'b.sql': '',
  };
  const { get } = await serve(files, { excludedPaths: /\.(gz|br)$/ });
  for (const url of ['/app.js.gz', '/backup.sql.gz', '/backup.sql', '/b.sql']) await expectMissing(get, url);
  await expectMissing(get, '/backup.sql', {});
  expect(await get('/app.js')).toMatchObject({ coding: 'br', text: SCRIPT });
});

test('a function may allow a few types, and folders still lead to their index', async () => {
  const options = { excludedPaths: (name) => !name.endsWith('.html'), cleanUrls: true };
  const { get } = await serve({ ...withSiblings('docs/index.html', SCRIPT), 'a.html': 'a', key: SECRET }, options);
  expect([(await get('/docs')).text, (await get('/a')).text]).toEqual([SCRIPT, 'a']);
  await expectMissing(get, '/key');
});

test('a file is not sent if the function throws, or if its folder cannot be listed', async () => {
  const excludedPaths = () => {
    throw new Error('mine');
  };
  const throwing = await serve(FILES(), { excludedPaths });
  expect(await throwing.get('/app.js')).toMatchObject({ status: 500, text: 'app error: mine' });
  const { get } = await serve(FILES(), { excludedPaths: RULE });
  failCall('readdir', /./, 'EMFILE');
  expect(await get('/app.js')).toMatchObject({ status: 500, text: expect.stringContaining('EMFILE') });
});

test('a folder is listed once, and again for a new file', async () => {
  const { get, root } = await serve(FILES(), { excludedPaths: RULE });
  const readdir = spyOn(fs.promises, 'readdir');
  for (const url of ['/app.js', '/app.js', '/none', `/a${'.gz'.repeat(5000)}`]) await get(url);
  write(root, { 'APP.js': 'new' });
  expect([(await get('/APP.js')).text, readdir.mock.calls.length]).toEqual(['new', 2]);
});

test('simultaneous first requests share one listing, and a new file with one spelling needs none', async () => {
  const names = Array.from({ length: 50 }, (_, n) => `${n}.js`);
  const { get, root } = await serve(Object.fromEntries(names.map((name) => [name, name])), { excludedPaths: RULE });
  const { readdir } = fs.promises;
  const slowReaddir = spyOn(fs.promises, 'readdir').mockImplementation((location) =>
    sleep(200, location).then(readdir),
  );
  expect(await Promise.all(names.map(async (name) => (await get(`/${name}`)).text))).toEqual(names);
  for (const name of ['new.js', 'New File.js', '2024', 'caf\u00e9.js']) {
    write(root, { [name]: name });
    expect((await get(encodeURI(`/${name}`))).text).toBe(name);
  }
  expect(slowReaddir).toHaveBeenCalledTimes(1);
});

describe('on an imitated disk that opens a file under other names', () => {
  /** Ignores letter case and Unicode form, as macOS does, and knows the aliases of Windows. */
  function foldNames(root) {
    const fold = (name) => name.normalize().toLowerCase().replace('::$data', '').replace('secret~1.yam', 'secret.yaml');
    const onDisk = (file) =>
      path
        .relative(root, file)
        .split('/')
        .reduce((parent, name) => {
          const names = fs.statSync(parent, { throwIfNoEntry: false })?.isDirectory() ? fs.readdirSync(parent) : [];
          return path.join(parent, names.find((listed) => fold(listed) === fold(name)) ?? name);
        }, root);
    for (const [module, call] of [
      [fs, 'stat'],
      [fs, 'open'],
      [fs.promises, 'open'],
      [fs.promises, 'readdir'],
    ]) {
      const real = module[call];
      spyOn(module, call).mockImplementation((file, ...rest) =>
        real(file.startsWith(root) ? onDisk(file) : file, ...rest),
      );
    }
  }

  test.each([{}, { live: true }])('the rule gets the name on disk, with %j', async (mode) => {
    const files = { ...FILES(), 'Private/Cl\u00e9.txt': SECRET, 'cafe\u0301.js': SCRIPT };
    const excludedPaths = (name) => RULE.test(name) || name === '/Private/Cl\u00e9.txt';
    const urls = ['/SECRET.YAML', '/secret.YAML.GZ', '/secret.yaml::$DATA', '/SECRET~1.YAM', '/lone.js.MAP.gz'];
    urls.push('/private/cl%C3%A9.txt', '/Private/Cle%CC%81.txt', ...(mode.live ? ['/lone.js.MAP'] : []));
    const root = folder(files);
    const [control, { get }] = [await serve(root, mode), await serve(root, { ...mode, excludedPaths })];
    foldNames(root);
    for (const url of urls) {
      expect((await control.get(url)).status).toBe(200);
      await expectMissing(get, url);
    }
    for (const url of ['/APP.JS', '/caf%C3%A9.js']) expect((await get(url)).text).toBe(SCRIPT);
  });
});

test('a folder whose files are all excluded does not redirect', async () => {
  const { get } = await serve(
    { 'private/index.html': SECRET, 'docs/index.html': SCRIPT },
    { excludedPaths: /^\/private\// },
  );
  await expectMissing(get, '/private');
  expect((await get('/docs')).status).toBe(301);
});
