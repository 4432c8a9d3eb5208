const { siblings, text, withSiblings } = require('../../support/files');
const { serve } = require('../../support/http');

const PAGES = ['about.html', 'about/team.html', 'both.html', 'both/index.html', 'guide/v1.2.html', 'only/a.html'];

describe.each([
  ['siblings', withSiblings, {}, ''],
  ['lone siblings', siblings, {}, ''],
  ['lone siblings and live', siblings, { live: true }, ''],
  ['a mount', withSiblings, { cache: false }, '/site'],
])("with extensions: ['html'] and %s", (_, store, mode, mount) => {
  async function ask(url, options) {
    const files = Object.assign({}, ...PAGES.map((name) => store(name, text(name))));
    const { get } = await serve(files, { extensions: ['html'], ...mode, ...options }, { mount: mount || '/' });
    return get(mount + url);
  }

  test.each([
    ['/about', {}, 'about.html'],
    ['/about?x=1', { redirect: false }, 'about.html'],
    ['/about/team', {}, 'about/team.html'],
    ['/both/', {}, 'both/index.html'],
    ['/both', { redirect: false }, 'both.html'],
    ['/both', { index: false }, 'both.html'],
    ['/guide/v1.2', {}, 'guide/v1.2.html'],
  ])('%s with %j is %s', async (url, options, page) => {
    expect(await ask(url, options)).toMatchObject({ status: 200, coding: 'br', text: text(page) });
  });

  test.each(['/both', '/only'])('%s redirects', async (url) => {
    expect(await ask(url)).toMatchObject({ status: 301, headers: { location: `${mount}${url}/` } });
  });

  test.each([
    ['/about/', {}],
    ['/guide/v1.3', {}],
    ['/only', { redirect: false }],
    ['/about', { extensions: false, redirect: false }],
  ])('%s with %j is passed on', async (url, options) => {
    expect(await ask(url, options)).toMatchObject({ status: 404, text: `passed on ${mount}${url}` });
  });
});

describe.each([{}, { redirect: true }, { cache: false }])('with cleanUrls and %j', (mode) => {
  const PAGES = ['index.html', 'about.html', 'docs/index.html', 'both.html', 'both/index.html', 'v1.2/index.html'];
  const start = (options, mount) => {
    const files = Object.assign({ 'only/a.txt': 'a' }, ...PAGES.map((name) => withSiblings(name, text(name))));
    return serve(files, { cleanUrls: true, ...mode, ...options }, { mount });
  };

  test.each([
    ['/about', 'about.html'],
    ['/docs', 'docs/index.html'],
    ['/docs?x=1', 'docs/index.html'],
    ['/docs/', 'docs/index.html'],
    ['/both', 'both.html'],
    ['/both/', 'both/index.html'],
    ['/v1.2', 'v1.2/index.html'],
  ])('%s is %s', async (url, page) => {
    expect(await (await start()).get(url)).toMatchObject({ status: 200, coding: 'br', text: text(page) });
  });

  test('a mount without its slash redirects, or is the index with redirect: false', async () => {
    const get = async (options) => (await start(options, '/site')).get('/site?x=1');
    expect(await get()).toMatchObject({ status: 301, headers: { location: '/site/?x=1' } });
    expect(await get({ redirect: false })).toMatchObject({ status: 200, text: text('index.html') });
  });

  test.each([
    ['/about/', {}],
    ['/only', {}],
    ['/docs', { index: false }],
  ])('%s with %j is passed on', async (url, options) => {
    expect((await (await start(options)).get(url)).text).toBe(`passed on ${url}`);
  });
});
