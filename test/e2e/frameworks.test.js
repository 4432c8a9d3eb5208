const { printedUrl, start } = require('../support/builds');
const { folder, noise, text, withSiblings } = require('../support/files');
const { BROWSER, request } = require('../support/http');
const { INSTALLING_MS, npmInstall, TARBALL } = require('../support/install');
const { codeIn } = require('../support/manual');

const SCRIPT = text('app');
const PAGE = text('page');
const VIDEO = noise(5_000_000);

test.each([
  {
    name: 'Fastify',
    packages: ['fastify@5.12.10', '@fastify/middie@9.3.9'],
    listen: "console.log(await app.listen({ port: 0, host: '127.0.0.1' }));",
    ownNotFound: /^{"message":"Route GET:\/none\.js not found"/,
  },
  {
    name: 'Koa',
    packages: ['koa@3.3.0', 'koa-connect@2.1.1'],
    listen:
      "const server = app.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port));",
    ownNotFound: /^Not Found$/,
  },
])(
  'the recipe for $name serves files, and leaves the rest to the app',
  async ({ name, packages, listen, ownNotFound }) => {
    const files = { ...withSiblings('dist/app.js', SCRIPT), 'dist/video.mp4': VIDEO };
    const cwd = npmInstall(
      folder({ ...files, 'server.mjs': codeIn('platforms', name) + listen }),
      TARBALL,
      ...packages,
    );
    const { port } = await printedUrl(start(process.execPath, ['server.mjs'], { cwd }));
    const get = (...args) => request(port, ...args);

    const script = await get('/app.js');
    expect(script).toMatchObject({ status: 200, coding: 'br', text: SCRIPT });
    expect((await get('/app.js', { ...BROWSER, 'if-none-match': script.headers.etag })).status).toBe(304);
    expect(await get('/app.js', { range: 'bytes=0-9' })).toMatchObject({ status: 206, text: SCRIPT.slice(0, 10) });
    expect(await get('/app.js', { range: 'bytes=999999-' })).toMatchObject({ status: 416, coding: 'identity' });
    const video = await get('/video.mp4');
    expect([video.status, video.body.equals(VIDEO)]).toEqual([200, true]);
    expect(await get('/api/health')).toMatchObject({ status: 200, text: '{"status":"ok"}' });
    expect(await get('/none.js')).toMatchObject({ status: 404, text: expect.stringMatching(ownNotFound) });
  },
  INSTALLING_MS,
);

test(
  'the recipe for NestJS keeps the fallback away from the controllers',
  async () => {
    // Without a compiler, decorators are plain calls.
    const app = `import { Controller, Get, Module } from '@nestjs/common';
      import { NestFactory } from '@nestjs/core';
      import expressStaticGzip from 'serve-precompressed';
      class Health { get() { return { status: 'ok' }; } }
      Get('health')(Health.prototype, 'get', Object.getOwnPropertyDescriptor(Health.prototype, 'get'));
      Controller()(Health);
      class AppModule {}
      Module({ controllers: [Health] })(AppModule);
      ${codeIn('recipes', 'NestJS').replace('3000', "0, '127.0.0.1'")}
      console.log(await app.getUrl());`;
    const packages = ['common', 'core', 'platform-express'].map((name) => `@nestjs/${name}@11`);
    const cwd = npmInstall(
      folder({ ...withSiblings('dist/index.html', PAGE), 'server.mjs': app }),
      TARBALL,
      ...packages,
    );
    const { port } = await printedUrl(start(process.execPath, ['server.mjs'], { cwd }));
    const navigate = (url) => request(port, url, { ...BROWSER, accept: 'text/html' });
    expect(await navigate('/users/1')).toMatchObject({ status: 200, coding: 'br', text: PAGE });
    expect((await navigate('/api/health')).text).toBe('{"status":"ok"}');
    for (const url of ['/api', '/api/none']) expect((await navigate(url)).status).toBe(404);
  },
  INSTALLING_MS,
);
