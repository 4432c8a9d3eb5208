const { printedUrl, start } = require('../support/builds');
const { folder, noise, text, withSiblings } = require('../support/files');
const { BROWSER, request } = require('../support/http');
const { INSTALLING_MS, npmInstall, TARBALL } = require('../support/install');
const { codeIn } = require('../support/manual');

const SCRIPT = text('app');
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
