const { openPage } = require('../support/browser');
const { siblings } = require('../support/files');
const { serve } = require('../support/http');

const FILES = {
  'index.html': '<!doctype html><body>',
  'a.js': 'globalThis.ran = true',
  'a.mjs': 'globalThis.ran = true',
  'lib.umd.cjs': 'globalThis.ran = true',
  'worker.cjs': 'postMessage(true)',
  'a.css': 'body { color: red }',
  'a.json': '{}',
  'a.wasm': Buffer.from('0061736d01000000', 'hex'),
  'a.svg': '<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>',
};

test.each([
  ['originals', FILES],
  ['siblings', Object.assign({}, ...Object.entries(FILES).map(([name, content]) => siblings(name, content)))],
])("Chromium accepts the types of a build's %s under nosniff", async (_, files) => {
  const { port } = await serve(files, { setHeaders: (res) => res.setHeader('X-Content-Type-Options', 'nosniff') });
  const { page } = await openPage();
  await page.goto(`http://127.0.0.1:${port}/`);
  const refused = await page.evaluate(async () => {
    const element = (tag, fields) =>
      new Promise((onload, onerror) => {
        document.body.append(Object.assign(document.createElement(tag), { onload, onerror }, fields));
      });
    const loads = {
      worker: new Promise((onmessage, onerror) => Object.assign(new Worker('worker.cjs'), { onmessage, onerror })),
      css: element('link', { rel: 'stylesheet', href: 'a.css' }),
      json: import('./a.json', { with: { type: 'json' } }),
      wasm: WebAssembly.compileStreaming(fetch('a.wasm')),
      svg: element('img', { src: 'a.svg' }),
      'a page as a script': element('script', { src: 'index.html' }),
    };
    for (const src of ['a.js', 'a.mjs', 'lib.umd.cjs']) {
      for (const type of ['text/javascript', 'module']) loads[`${src} as ${type}`] = element('script', { src, type });
    }
    const results = await Promise.allSettled(Object.values(loads));
    return Object.keys(loads).filter((_, position) => results[position].status === 'rejected');
  });
  expect(refused).toEqual(['a page as a script']);
});
