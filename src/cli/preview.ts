import { once } from 'node:events';
import { createServer, STATUS_CODES, type ServerResponse } from 'node:http';
import { isIPv6, type AddressInfo } from 'node:net';
import { isHttpError } from 'http-errors';
import { toError } from '../common/primitives/errors';
import { OptionError } from '../common/primitives/option-checks';
import { findFolder, readPath } from '../compress/inputs/options';
import type { Preset } from '../serve/options/types';
import { printWarning } from './terminal';
import expressStaticGzip from '../index';

export interface PreviewFlags {
  readonly port: string;
  readonly host: string;
  readonly spa?: boolean;
  /** The middleware validates it. */
  readonly preset?: Preset;
}

/** Resolves to the URL once the server listens. */
export async function preview(dir: string, { port, host, spa, preset }: PreviewFlags): Promise<string> {
  if (!/^\d+$/.test(port) || Number(port) > 65535) throw new OptionError('port', port, 'Use a number from 0 to 65535.');
  // Node would take an empty host for every interface.
  if (!host) throw new OptionError('host', host, 'Use an address such as 127.0.0.1.');
  const root = readPath('dir', dir);
  await findFolder('dir', root);

  const serve = expressStaticGzip(root, {
    preset,
    enableBrotli: true,
    enableZstd: true,
    enableDeltas: true,
    live: true,
    extensions: preset === undefined && ['html'],
    // Named, since a warning would advise an option that the command does not have.
    dotfiles: preset === undefined ? 'ignore' : undefined,
    fallback: spa,
    fallthrough: false,
    onWarning({ code, message }) {
      // Without a preset, a preview gives no file a lifetime, on purpose.
      if (!code.endsWith('WITHOUT_LIFETIME')) printWarning(message);
    },
  });
  const server = createServer((req, res) => {
    serve(req, res, (error) => {
      if (res.headersSent) return;
      res.statusCode = isHttpError(error) ? error.status : 500;
      if (res.statusCode === 404) serve.sendFile(req, res, '404.html').catch(() => sendStatus(res));
      else sendStatus(res);
    });
  });
  await once(server.listen(Number(port), host), 'listening').catch((error: unknown) => {
    const { code, message } = toError(error);
    throw new Error(code === 'EADDRINUSE' ? `port ${port} is in use. Choose another with --port.` : message);
  });
  return `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}/`;
}

function sendStatus(res: ServerResponse): void {
  if (res.headersSent) return;
  res.setHeader('Content-Type', 'text/plain; charset=utf-8');
  res.end(STATUS_CODES[res.statusCode]);
}
