import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { findProgram, folder, here, pinned, start } from './tools.js';

export const OURS = 'serve-precompressed';
export const WITH_PRESET = 'preset';
export const BROWSER = { 'Accept-Encoding': 'gzip, deflate, br, zstd' };

const BROTLI_MODULE = '/usr/lib/nginx/modules/ngx_http_brotli_static_module.so';
export const hasNginx = findProgram('nginx') !== undefined && fs.existsSync(BROTLI_MODULE);

export async function open(port, path, headers) {
  const [response] = await once(http.get({ host: '127.0.0.1', port, path, headers, agent: false }), 'response');
  return response;
}

export async function get(...args) {
  const response = await open(...args);
  return Object.assign(response, { body: await buffer(response) });
}

export async function startServer(settings) {
  if (settings.contender === 'nginx') return startNginx(settings.root);
  const command = [process.execPath, here('server.js'), JSON.stringify(settings)];
  const child = start(pinned(0, command), { env: { ...process.env, NODE_ENV: 'production' } });
  for await (const line of child.stdout) return { child, port: Number(line) };
  throw new Error(`${settings.contender} did not start`);
}

async function startNginx(root) {
  const probe = net.createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');

  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
  const prefix = folder({
    'nginx.conf': `load_module ${BROTLI_MODULE};
      daemon off; master_process off; pid nginx.pid; events {}
      http {
        access_log off; log_not_found off; sendfile on; tcp_nopush on; keepalive_requests 1000000; ${temporary.join(' ')}
        server { listen 127.0.0.1:${port}; root ${root}; gzip_static on; brotli_static on; gzip_vary on; }
      }`,
  });
  const child = start(pinned(0, [findProgram('nginx'), '-p', prefix, '-c', 'nginx.conf', '-e', 'stderr']));
  for (let tries = 0; tries < 100; tries++, await sleep(50)) {
    if (await get(port, '/none.js').catch(() => false)) return { child, port };
  }
  throw new Error('nginx did not start');
}
