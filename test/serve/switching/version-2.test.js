// Runs the code blocks under "Coming from version 2" in docs/migrating.md as they stand, with version 2 as the control.
const path = require('node:path');
const { folder, text, withSiblings } = require('../../support/files');
const { accepting, listen } = require('../../support/http');
const { codeIn } = require('../../support/manual');
const { runRecipe } = require('../../support/recipes');
const { EXPRESS, PEERS } = require('./servers');

/** The `mime` 1 that version 2 uses. An install with Express 4 has one copy for both, but this repository has two. */
const { mime: mimeOfVersion2 } = require(
  require.resolve('serve-static', { paths: [path.dirname(require.resolve('express-static-gzip2'))] }),
);

const WELL_KNOWN = ['/.well-known/security.txt', '/.well-known/acme-challenge/token'];
const ASSETS = ['/.assets/a.css'];
const OTHER_DOT_FOLDERS = ['/.git/config', '/docs/.cache/a.css'];
const DOT_FILES = ['/.env', '/docs/.env', '/.well-known/.secret', '/.assets/.secret'];
const SCRIPTS = ['/a.js', '/a.mjs'];
const OTHER_TYPES = ['html', 'css', 'json', 'cjs', 'ico', 'webmanifest', 'avif', 'aac', 'png', 'own', 'unknown'].map(
  (extension) => `/a.${extension}`,
);
const FILES = [WELL_KNOWN, ASSETS, OTHER_DOT_FOLDERS, DOT_FILES, SCRIPTS, OTHER_TYPES, '/index.html'].flat();
const DOT_FILE_SPELLINGS = ['/.env.gz', '/%2Eenv', '/.env/', '/.env/.', '/docs/../.env'];

const project = () => folder(Object.assign({}, ...FILES.map((url) => withSiblings(`dist${url}`, text(url), ['gz']))));

/** What a client with gzip and one without it get for each URL. */
async function answers({ get }, urls, describe = ({ coding, text }) => ({ coding, text })) {
  const found = [];
  for (const url of urls) {
    for (const coding of ['gzip', 'identity']) {
      const response = await get(url, accepting(coding));
      found.push(response.status === 200 ? describe(response) : response.status);
    }
  }
  return found;
}
const contentsOf = (urls) => urls.flatMap((url) => ['gzip', 'identity'].map((coding) => ({ coding, text: text(url) })));
const notFound = (urls) => urls.flatMap(() => [404, 404]);
const types = (server, urls) => answers(server, urls, ({ headers }) => headers['content-type']);

describe.each([4, 5])('on Express %i', (major) => {
  const express = EXPRESS[major];
  const run = (source, more) => runRecipe(source, project(), { app: express(), express, ...more });
  const follow = (heading, position, more) => run(codeIn('migrating', heading, 'js', position), more);
  const unchanged = (more) => run("app.use(expressStaticGzip('dist')); after?.(app)", { after: undefined, ...more });
  const control = (options = {}, mount = '/', after = () => {}) => {
    const app = express().use(mount, PEERS[2](path.join(project(), 'dist'), options));
    after(app);
    return listen(app);
  };

  describe('dot folders', () => {
    const inDotFolders = [...WELL_KNOWN, ...ASSETS, ...OTHER_DOT_FOLDERS];

    test.each([
      ['no option', () => unchanged(), []],
      ['the block for /.well-known/', () => follow('Dot folders', 0), WELL_KNOWN],
      ['the block for one folder', () => follow('Dot folders', 1), ASSETS],
      ['the block for every folder', () => follow('Dot folders', 2), inDotFolders],
    ])('with %s, only the chosen folders are served, and no dot file', async (_, start, kept) => {
      const [ours, theirs] = [await start(), await control()];
      const dotFiles = [...DOT_FILES, ...DOT_FILE_SPELLINGS];
      expect(await answers(theirs, inDotFolders)).toEqual(contentsOf(inDotFolders));
      expect(await answers(theirs, dotFiles)).toEqual(notFound(dotFiles));

      const served = [...kept, ...SCRIPTS];
      const hidden = [...inDotFolders.filter((url) => !kept.includes(url)), ...dotFiles];
      expect(await answers(ours, served)).toEqual(contentsOf(served));
      expect(await answers(ours, hidden)).toEqual(notFound(hidden));
    });

    test("with the block for every folder, a dot folder's URL gains its slash", async () => {
      expect((await (await control()).get('/.assets')).status).toBe(404);
      const { get } = await follow('Dot folders', 2);
      expect(await get('/.assets')).toMatchObject({ status: 301, headers: { location: '/.assets/' } });
    });

    test('the block for `hidden: true` serves dot files too', async () => {
      const all = [...inDotFolders, ...DOT_FILES];
      for (const server of [await control({ serveStatic: { hidden: true } }), await follow('Dot folders', 3)]) {
        expect(await answers(server, all)).toEqual(contentsOf(all));
      }
    });
  });

  describe('content types', () => {
    test('the first block keeps the type of scripts, and changes no other', async () => {
      const ours = await follow('Content types', 0);
      expect(await types(ours, SCRIPTS)).toEqual(await types(await control(), SCRIPTS));
      expect(await types(ours, OTHER_TYPES)).toEqual(await types(await unchanged(), OTHER_TYPES));
    });

    test("the second block keeps every type and charset, and the app's own types", async () => {
      let source = codeIn('migrating', 'Content types', 'js', 1);
      if (major === 5) source = source.replace('const { mime } = express.static', "const mime = require('mime')");
      for (const mime of [mimeOfVersion2, express.static.mime]) mime?.define({ 'text/x-own': ['own'] });
      const ours = await run(source, { require: (name) => ({ mime: mimeOfVersion2 })[name] });

      const urls = ['/', ...SCRIPTS, ...OTHER_TYPES];
      const expected = await types(await control(), urls);
      expect(expected).toContain('text/x-own; charset=UTF-8');
      expect(await types(ours, urls)).toEqual(expected);
      expect(await types(await unchanged(), ['/a.own'])).toEqual(Array(2).fill('application/octet-stream'));
    });
  });

  test('a later route that names both URLs of an index answers both', async () => {
    const renderDocs = (req, res) => res.send('rendered');
    const oldRoute = (app) => app.get('/docs/index.html', renderDocs);
    const urls = ['/docs/', '/docs/index.html'];
    const rendered = Array(4).fill({ coding: 'identity', text: 'rendered' });
    expect(await answers(await control({}, '/', oldRoute), urls)).toEqual(rendered);
    expect(await answers(await unchanged({ after: oldRoute }), ['/docs/'])).toEqual([404, 404]);
    expect(await answers(await follow('Routes after the middleware', 0, { renderDocs }), urls)).toEqual(rendered);
  });

  // Version 2.1 answered `/app` as version 2.2 answers `/app/`.
  test('the mount without a slash gets the index', async () => {
    const [ours, theirs] = [await follow('The mount without a slash', 0), await control({}, '/app')];
    const expected = await answers(theirs, ['/app/', '/app/', '/app/a.js']);
    expect(expected).toEqual(contentsOf(['/index.html', '/index.html', '/a.js']));
    expect(await answers(ours, ['/app', '/app/', '/app/a.js'])).toEqual(expected);
  });
});
