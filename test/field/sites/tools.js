const APP_SHELL = { file: 'index.html', status: 200, heading: 'Home' };
const NOT_FOUND_PAGE = { file: '404.html', status: 404, heading: 'Not found' };

/**
 * What each app in apps/ builds, by the name of its preset.
 * - `compressor`: whether the app's own build compresses, with the plugin, or the command runs afterwards.
 * - `unknownPage`: the answer to a URL that the site does not have.
 * - `isMixed`: hashed files share their folder with hand-named ones, so only their names tell them apart.
 * - `revalidated`: what the tool writes, besides pages, that must not be immutable.
 */
const TOOLS = {
  vite: { title: 'Vite 8', output: 'dist', compressor: 'plugin', unknownPage: APP_SHELL, isMixed: true },
  webpack: { title: 'webpack 5', output: 'dist', compressor: 'command', unknownPage: APP_SHELL, isMixed: true },
  angular: {
    title: 'Angular 20',
    output: 'dist/app/browser',
    compressor: 'command',
    unknownPage: APP_SHELL,
    isMixed: true,
  },
  'react-router': {
    title: 'React Router 7',
    output: 'build/client',
    compressor: 'command',
    unknownPage: { file: '__spa-fallback.html', status: 200, heading: 'Not found' },
    isMixed: true,
  },
  astro: { title: 'Astro 7', output: 'dist', compressor: 'plugin', unknownPage: NOT_FOUND_PAGE },
  sveltekit: {
    title: 'SvelteKit 2',
    output: 'build',
    compressor: 'command',
    unknownPage: NOT_FOUND_PAGE,
    revalidated: /^_app\/version\.json$/,
  },
  next: {
    title: 'Next 16',
    output: 'out',
    compressor: 'command',
    unknownPage: NOT_FOUND_PAGE,
    revalidated: /\.txt$|Manifest\.js$/,
  },
  nuxt: {
    title: 'Nuxt 4',
    output: '.output/public',
    compressor: 'command',
    unknownPage: NOT_FOUND_PAGE,
    revalidated: /_payload\.json$|^_nuxt\/builds\//,
  },
  vitepress: {
    title: 'VitePress 1',
    output: '.vitepress/dist',
    compressor: 'command',
    unknownPage: NOT_FOUND_PAGE,
    isMixed: true,
    revalidated: /^(hashmap\.json|vp-icons\.css)$/,
  },
};

module.exports = { TOOLS };
