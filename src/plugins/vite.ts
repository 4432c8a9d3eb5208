import { resolve } from 'node:path';
import type { Connect, Plugin, PreviewServer } from 'vite' with { 'resolution-mode': 'import' };
import { BUILT_IN_ENCODINGS } from '../common/encodings';
import { readOptions, type Settings } from '../compress/options';
import type { CompressOptions } from '../compress/types';
import expressStaticGzip from '../index';
import { compressAfterBuild, PLUGIN_NAME } from './after-build';

/** Compresses the output folder of a client build, and serves the siblings under `vite preview`. */
function precompress(options?: CompressOptions): Plugin {
  const settings = readOptions(options);
  return {
    name: PLUGIN_NAME,
    // The first keeps it out of a server build in Vite 5, and the second in versions that have environments.
    apply: (_, { command, isPreview, isSsrBuild }) => isPreview === true || (command === 'build' && !isSsrBuild),
    applyToEnvironment: ({ config }) => config.consumer === 'client',
    options: { order: 'post', handler: compressAfterBuild(settings) },
    configurePreviewServer: { order: 'post', handler: (server) => servePreview(server, settings) },
  };
}

function servePreview({ config, middlewares }: PreviewServer, { codecs }: Settings): () => void {
  const servesPages = config.appType !== 'custom';
  const serve = expressStaticGzip(resolve(config.root, config.build.outDir), {
    customCompressions: codecs
      .filter((codec) => BUILT_IN_ENCODINGS.every(({ extension }) => extension !== codec.extension))
      .map(({ name, extension }) => ({ encodingName: name, fileExtension: extension })),
    enableBrotli: true,
    enableZstd: true,
    enableDeltas: true,
    // As Vite does.
    encodedPaths: /\.(?:br|gz)$/,
    live: true,
    index: servesPages,
    extensions: servesPages && ['html'],
    redirect: false,
    setHeaders(res) {
      for (const [name, value] of Object.entries({ 'Cache-Control': 'no-cache', ...config.preview.headers })) {
        res.setHeader(name, value);
      }
    },
    onWarning: ({ message }) => config.logger.warn(message),
  });

  // Plugins come before Vite's proxy, which would otherwise win over a file.
  const isProxied = (url = '') =>
    Object.keys(config.preview.proxy ?? {}).some((key) =>
      key.startsWith('^') ? RegExp(key).test(url) : url.startsWith(key),
    );
  middlewares.use(config.base, (req: Connect.IncomingMessage, res, next) => {
    if (isProxied(req.originalUrl)) next();
    else serve(req, res, next);
  });
  // Runs after Vite's fallback has pointed the URL at a page.
  return () => servesPages && middlewares.use(serve);
}

export = precompress;
