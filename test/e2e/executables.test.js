const path = require('node:path');
const { printedUrl, start } = require('../support/builds');
const { noise, text, withSiblings } = require('../support/files');
const { request } = require('../support/http');
const { INSTALLING_MS, run, runtime } = require('../support/install');
const { project } = require('../support/projects');

const SCRIPT = text('script');

test(
  'files embedded by `bun build --compile` are served from the cache, and a range names the real error',
  async () => {
    const embedded = { ...withSiblings('app.txt', SCRIPT), 'data.bin': noise(300_000) };
    const root = project({
      ...embedded,
      'main.js': `${Object.keys(embedded)
        .map((name, n) => `import file${n} from './${name}' with { type: 'file' };`)
        .join('\n')}
        import http from 'node:http';
        import path from 'node:path';
        import expressStaticGzip from 'serve-precompressed';
        const files = expressStaticGzip(path.dirname([file0, file1, file2, file3][0]), { enableBrotli: true });
        const server = http.createServer((req, res) => files(req, res, (error) => res.writeHead(500).end(error?.message)));
        server.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port));`,
    });
    const bun = path.join(runtime('@oven/bun-linux-x64@1.5.0'), 'bun');
    run(root, bun, 'build', '--compile', '--asset-naming=[name].[ext]', '--outfile=server', 'main.js');
    const { port } = await printedUrl(start(path.join(root, 'server'), []));

    expect(await request(port, '/app.txt')).toMatchObject({ status: 200, coding: 'br', text: SCRIPT });
    expect((await request(port, '/data.bin')).raw.equals(embedded['data.bin'])).toBe(true);
    // Bun has no read stream for an embedded file, so express.static cannot send one at all.
    const range = await request(port, '/data.bin', { range: 'bytes=0-9' });
    expect(range).toMatchObject({ status: 500, text: expect.stringMatching(/^ENOENT.*open/) });
  },
  INSTALLING_MS,
);
