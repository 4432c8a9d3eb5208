// Servers and clients for HTTP/1.1, HTTPS and HTTP/2, over a Unix socket. Its buffers are as small as those of a slow
// network, where loopback TCP takes in several MiB and hides faults of back-pressure.
const { once } = require('node:events');
const http = require('node:http');
const http2 = require('node:http2');
const https = require('node:https');
const net = require('node:net');
const { afterTest } = require('./cleanup');
const { folder } = require('./files');

// A pre-shared key gives real TLS without a certificate.
const psk = Buffer.alloc(32, 1);
const TLS = { ciphers: 'PSK-AES128-GCM-SHA256', maxVersion: 'TLSv1.2' };
const TLS_SERVER = { ...TLS, pskCallback: () => psk };
const TLS_CLIENT = { ...TLS, pskCallback: () => ({ psk, identity: 'test' }), checkServerIdentity: () => {} };

const http1Client = (module, options) => (socketPath) => async (path, headers) => {
  const agent = new module.Agent({ keepAlive: true, ...options });
  afterTest(() => agent.destroy());
  const [body] = await once(module.get({ socketPath, path, headers, agent }), 'response');
  return { body, headers: body.headers, leave: () => body.destroy() };
};

/** All requests share one connection, as a browser's do. */
function http2Client(socketPath) {
  const session = http2.connect('http://test', { createConnection: () => net.connect(socketPath) });
  afterTest(() => session.on('error', () => {}).destroy());
  return async (path, sent) => {
    const body = session.request({ ':path': path, ...sent }).end();
    const [headers] = await once(body, 'response');
    return { body, headers, leave: () => body.on('error', () => {}).close(http2.constants.NGHTTP2_CANCEL) };
  };
}

const TRANSPORTS = {
  'HTTP/1.1': [(handler) => http.createServer(handler), http1Client(http)],
  HTTPS: [(handler) => https.createServer(TLS_SERVER, handler), http1Client(https, TLS_CLIENT)],
  'HTTP/2': [(handler) => http2.createServer(handler), http2Client],
};

/** `open(path, headers)` resolves once the headers have arrived, and reads nothing of the body. */
async function listenOver(transport, handler) {
  const [createServer, createClient] = TRANSPORTS[transport];
  const socketPath = `${folder()}/socket`;
  const server = createServer(handler).listen(socketPath);
  await once(server, 'listening');
  afterTest(() => server.close());
  return { server, open: createClient(socketPath) };
}

module.exports = { TRANSPORTS: Object.keys(TRANSPORTS), listenOver };
