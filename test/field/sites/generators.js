const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { finish, start } = require('../../support/builds');
const { list, text, write } = require('../../support/files');
const { run } = require('../../support/install');
const { APPS, toolEnv, useApp } = require('./release');

const SHARED = path.join(APPS, 'shared');
const DATED = ['minutes-20240101.txt', 'minutes-20240101a.txt', 'assets/rota.01dec2024.csv'];
/** What the author of each site publishes, under names that stay when the content changes. */
const HAND_NAMED = [...list(path.join(SHARED, 'public')), ...DATED];

const PAGES = { '/': 'Home', '/guide/': 'Guide', '/guide/sowing/': 'Sowing' };

const digest = (algorithm, content) => createHash(algorithm).update(content).digest('hex');

/**
 * What each generator's site in apps/ builds.
 * - `copied`: the folder whose files the tool publishes unchanged.
 * - `pages`: the heading at each URL. `notFound` is that of 404.html.
 * - `alive`: a selector that matches once the site's script has run.
 * - `isHashed`: goes by a file's content, or by where the tool writes it, and never by how a hash looks.
 * - `hashed` and `revalidated`: files that the build must hold, so that each kind of name is put to the test.
 */
const GENERATORS = {
  docusaurus: {
    output: 'build',
    copied: 'static',
    pages: { ...PAGES, '/blog/2024/01/01/thaw/': 'Thaw' },
    notFound: 'Page Not Found',
    alive: 'html[data-has-hydrated=true]',
    isHashed: (name) => /^assets\/(css|files|js)\//.test(name),
    hashed: [/^assets\/js\/17896441\./, /^assets\/js\/runtime~main\./, /^assets\/css\//, /^assets\/files\/minutes-/],
    revalidated: ['blog/2024/01/01/thaw/index.html', 'blog/rss.xml', 'sitemap.xml'],
  },
  eleventy: {
    output: '_site',
    copied: 'static',
    pages: { ...PAGES, '/about': 'About' },
    notFound: 'Not found',
    alive: 'html[data-script-ran]',
    isHashed: (name, content) => name.includes(digest('sha256', content).slice(0, 12)),
    hashed: [/^built\/site\.\w+\.css$/, /^built\/site\.\w+\.js$/],
    // Eleventy names its own bundles in base64, which the preset does not tell from a word.
    revalidated: ['about.html', /^bundle\/[\w-]+\.css$/],
  },
  hugo: {
    output: 'public',
    copied: 'static',
    pages: { ...PAGES, '/about': 'About' },
    notFound: 'Not found',
    alive: 'html[data-script-ran]',
    isHashed: (name, content) => ['sha256', 'sha512'].some((algorithm) => name.includes(digest(algorithm, content))),
    hashed: [/^site\.min\.\w{64}\.css$/, /^site\.\w{128}\.js$/],
    revalidated: ['about.html', 'index.xml', 'sitemap.xml'],
  },
  mkdocs: {
    output: 'site',
    copied: 'docs',
    pages: PAGES,
    notFound: '404 - Not found',
    alive: 'html.js',
    isHashed: (name) => /^assets\/(stylesheets|javascripts(?!\/lunr\/))\//.test(name),
    hashed: [/\/bundle\.\w{8}\.min\.js$/, /\/workers\/search\.\w{8}\.min\.js$/, /\/main\.\w{8}\.min\.css$/],
    revalidated: ['search/search_index.json', 'assets/javascripts/lunr/wordcut.js', 'site.css', 'sitemap.xml'],
  },
};

/** Builds and compresses an installed site into `releases/1`. `variables` go to the tool. */
async function generate(project, variables) {
  const { cwd, preset: tool } = project;
  const { output, copied } = GENERATORS[tool];
  const env = { ...toolEnv(), NO_UPDATE_NOTIFIER: '1', ...variables };
  const filter = (file) => path.basename(file) !== 'package.json';
  fs.cpSync(path.join(APPS, tool), cwd, { recursive: true, filter });
  fs.cpSync(path.join(SHARED, 'serve-site.mjs'), path.join(cwd, 'serve-site.mjs'));
  fs.cpSync(path.join(SHARED, 'public'), path.join(cwd, copied), { recursive: true });
  write(path.join(cwd, copied), Object.fromEntries(DATED.map((name) => [name, text(name, 500)])));

  run({ cwd, env }, 'npm', 'run', 'build');
  // Not through npx, whose own warnings would mix with the command's.
  const compressing = start('node_modules/.bin/serve-precompressed', ['compress', output], { cwd, env });
  expect(await finish(compressing)).toMatchObject({ code: 0, stderr: '' });
  fs.rmSync(project.release(1), { recursive: true, force: true });
  fs.cpSync(path.join(cwd, output), project.release(1), { recursive: true, preserveTimestamps: true });
}

/** Installs and builds a generator's site for the tests of the current block. */
function useGenerator(tool) {
  const project = useApp(tool);
  beforeAll(() => generate(project));
  return project;
}

module.exports = { GENERATORS, HAND_NAMED, generate, useGenerator };
