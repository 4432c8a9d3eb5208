// express-static-gzip 2, which served dot folders by default, is the control.
const express = require('express');
const version2 = require('express-static-gzip2');
const { folder, siblings, write } = require('../../support/files');
const { BROWSER, listen, serve } = require('../../support/http');

const LINKS = '.well-known/assetlinks.json';
const CHALLENGE = '.well-known/acme-challenge/token';
const withCatchAll = { after: (app) => app.use((req, res) => res.end('the app')) };

test.each([
  ['a file', LINKS, { [LINKS]: 'file' }, {}],
  ['a lone sibling', LINKS, siblings(LINKS, 'file', ['gz']), {}],
  ['a challenge that is written after start-up', CHALLENGE, {}, { [CHALLENGE]: 'file' }],
])('%s that version 2 served is still passed on, with one warning', async (_, name, files, later) => {
  const root = folder(files);
  const control = await listen(express().use(version2(root)));
  const { get, warnings } = await serve(root, {}, withCatchAll);
  write(root, later);
  expect([(await control.get(`/${name}`)).text, warnings]).toEqual(['file', []]);

  const answers = await Promise.all([get(`/${name}`), get(`/${name}?again`)]);
  expect(answers).toMatchObject(Array(2).fill({ status: 200, text: 'the app' }));
  expect(warnings).toMatchObject([
    {
      code: 'SERVE_PRECOMPRESSED_HIDDEN_WELL_KNOWN',
      path: `${root}/${name}`,
      message: expect.stringContaining("dotfiles: 'well-known'"),
    },
  ]);
});

test.each([
  [{ dotfiles: 'ignore' }, 'the app'],
  [{ dotfiles: 'deny' }, 'the app'],
  [{ serveStatic: { dotfiles: 'ignore' } }, 'the app'],
  [{ dotfiles: 'well-known' }, 'file'],
  [{ dotfiles: 'allow' }, 'file'],
  [{ preset: 'vite' }, 'file'],
])('%j gives no warning', async (options, body) => {
  const { get, warnings } = await serve({ [LINKS]: 'file' }, options, withCatchAll);
  expect([(await get(`/${LINKS}`)).text, warnings]).toEqual([body, []]);
});

test("a request that dotfiles: 'well-known' would not serve gives no warning", async () => {
  const { get, warnings } = await serve({ [LINKS]: 'a', '.well-known/.key': 'a', '.env': 'a' }, {}, withCatchAll);
  for (const url of ['/.well-known/none', '/.well-known/', '/.well-known/.key', '/.well-known/../.env', '/.env']) {
    expect((await get(url)).text).toBe('the app');
  }
  expect([(await get(`/${LINKS}`, BROWSER, 'POST')).text, warnings]).toEqual(['the app', []]);
});

test('an onWarning that throws fails that request alone', async () => {
  const onWarning = () => {
    throw new Error('mine');
  };
  const { get } = await serve({ [LINKS]: 'file' }, { onWarning }, withCatchAll);
  expect([(await get(`/${LINKS}`)).text, (await get(`/${LINKS}`)).text]).toEqual(['app error: mine', 'the app']);
});
