// With `/` prerendered, index.html is the home page, and the app's shell is __spa-fallback.html.
export default { appDirectory: 'src', ssr: false, prerender: ['/'] };
