// Runs every Express example of the manual as a process, on Express 4 and 5, with requests that succeed and that fail.
// recipes.test.js and site-recipes.test.js check what each one is for.
const fs = require('node:fs');
const path = require('node:path');
const { brotli, PROJECT, withSiblings, write } = require('../support/files');
const { BROWSER } = require('../support/http');
const { allScripts } = require('../support/manual');
const { project } = require('../support/projects');
const { startRecipe } = require('../support/recipes');

/** These create another framework's app, and run in test/e2e. */
const OTHER_HOSTS = /Fastify|Koa|NestFactory/;
const EXAMPLES = allScripts().filter(
  ([, , source]) => source.includes('expressStaticGzip(') && !OTHER_HOSTS.test(source),
);

const ROOTS = 'dist dist/client build/client out public current reports shop docs'.split(' ');
const NAMES = 'index.html 404.html a.js a.html a.md legal/terms.html posts/[id].html'.split(' ');
const FILES = {
  ...Object.assign({}, ...ROOTS.flatMap((root) => NAMES.map((name) => withSiblings(`${root}/${name}`, name, ['br'])))),
  'dist/Build/game.wasm.br': brotli('game'),
  'template.html': 'template',
  // The frameworks are imitated here. test/field runs these examples with real builds.
  'build/server/index.js': '',
  'dist/server/entry.mjs': "export const handler = async (req, res) => res.end('rendered');",
  'dist/server/entry-server.js': "exports.render = () => 'rendered';",
};
const IMITATED_PACKAGE = {
  'node_modules/@react-router/express/index.js':
    "exports.createRequestHandler = () => (req, res) => res.end('rendered');",
};

/** The names that the examples take for granted. Every request counts as logged in. */
const PRELUDE = `import http from 'node:http';
  import path from 'node:path';
  import expressSession from 'express-session';
  const requireLogin = (req, res, next) => next();
  const loginRoutes = (req, res) => res.end('login');
  const renderDocs = (req, res) => res.end('docs');
  const session = (options) => [expressSession(options), (req, res, next) => ((req.session.user = 'ada'), next())];`;

const URLS =
  '/ /a.js /a /a.html /app /app/users/1 /terms /reports/a.js /reports/none /posts/7 /metrics /none /%zz'.split(' ');
const HEADER_SETS = [
  {},
  { range: 'bytes=9999-' },
  { 'if-match': '"other"' },
  { accept: 'text/markdown', range: 'bytes=9999-' },
];

/** `startRecipe` supplies the imports, the app and the port. */
function asRecipe(source) {
  const body = source
    .replace(/^import (express|expressStaticGzip) .*|^const app = .*|^app\.listen.*/gm, '')
    .replace(
      /^const server = (http\.createServer.*)/ms,
      'const ahead = $1 app.listen = (...args) => ahead.listen(...args);',
    );
  return `${PRELUDE}\n${body}`;
}

async function statusesFrom(source, expressPackage) {
  const root = write(project(FILES), IMITATED_PACKAGE);
  for (const name of ['express', 'express4', 'express-session', 'on-headers', 'prom-client']) {
    fs.symlinkSync(path.join(PROJECT, 'node_modules', name), path.join(root, 'node_modules', name));
  }
  const site = await startRecipe(asRecipe(source), root, { SESSION_SECRET: 'secret' }, expressPackage);
  const statuses = {};
  for (const headers of HEADER_SETS) {
    const sent = { ...BROWSER, accept: 'text/html', host: 'shop.example.com', ...headers };
    const prefix = source.includes("app.use('/app'") ? '/app' : '';
    const answers = URLS.map((url) => site.get(prefix + url, sent).catch(() => ({ status: `died: ${site.stderr}` })));
    for (const [position, { status }] of (await Promise.all(answers)).entries()) {
      statuses[`${URLS[position]} ${JSON.stringify(headers)}`] = status;
    }
  }
  expect(Object.values(statuses).filter((status) => !(status < 500))).toEqual([]);
  expect([(await site.get('/%zz')).status, site.child.exitCode]).toEqual([expect.any(Number), null]);
  return statuses;
}

test('the examples are found', () => expect(EXAMPLES.length).toBeGreaterThan(35));

test.each(EXAMPLES)('%s: %s', async (page, heading, source) => {
  // Only Express 4 has `express.static.mime`, as that example's page says.
  const packages = source.includes('express.static;') ? ['express4'] : ['express4', 'express'];
  const [first, last = first] = await Promise.all(packages.map((name) => statusesFrom(source, name)));
  expect(first).toEqual(last);
  expect(Object.values(first)).toEqual(expect.arrayContaining([200, 412, 416]));
});
