const { openPage } = require('../support/browser');
const { text, withSiblings } = require('../support/files');
const { serve } = require('../support/http');

const SITE = {
  ...withSiblings('index.html', `<!doctype html><title>Shop</title><!-- ${text('page')} -->`),
  // The worker's own request has `Accept: */*`, and a navigation names text/html.
  'sw.js': `addEventListener('install', (event) => event.waitUntil(caches.open('pages').then((cache) => cache.add('/orders'))));
    addEventListener('fetch', (event) => event.respondWith(caches.match(event.request).then((page) => page ?? fetch(event.request))));`,
};

test('a page that a service worker has cached from an anyAccept fallback loads offline', async () => {
  const { server, port } = await serve(SITE, { fallback: { anyAccept: true } });
  const { page } = await openPage();
  await page.goto(`http://127.0.0.1:${port}/`);
  await page.evaluate(async () => {
    await navigator.serviceWorker.register('/sw.js');
    await navigator.serviceWorker.ready;
  });

  server.close();
  server.closeAllConnections();
  const response = await page.goto(`http://127.0.0.1:${port}/orders`);
  expect([response.status(), response.fromServiceWorker(), await page.title()]).toEqual([200, true, 'Shop']);
});
