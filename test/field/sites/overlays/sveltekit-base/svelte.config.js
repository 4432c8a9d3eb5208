import adapter from '@sveltejs/adapter-static';

export default {
  kit: {
    adapter: adapter({ fallback: '404.html' }),
    files: { assets: 'public' },
    paths: { base: '/app' },
    // The home page links to /about, which is outside the base.
    prerender: { crawl: false },
  },
};
