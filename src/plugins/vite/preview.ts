import type { Connect, PreviewServer } from 'vite' with { 'resolution-mode': 'import' };
import { BUILT_IN_ENCODINGS } from '../../common/names/encodings';
import type { CompressSettings } from '../../compress/inputs/options';
import { clientFolder } from './folders';
import expressStaticGzip from '../../index';

/** These must run before files are served. Vite adds its proxy after plugins, and before Vite 7 the others too. */
const PRECEDING_MIDDLEWARE = new Set(['corsMiddleware', 'viteHostCheckMiddleware', 'viteProxyMiddleware']);

/** Gives the hook that Vite calls once it has added its own middleware. */
export function servePreview({ config, middlewares }: PreviewServer, { codecs }: CompressSettings): () => void {
  const servesPages = config.appType !== 'custom';
  const serve = expressStaticGzip(clientFolder(config), {
    customCompressions: codecs
      .filter((codec) => BUILT_IN_ENCODINGS.every(({ extension }) => extension !== codec.extension))
      .map(({ name, extension }) => ({ encodingName: name, fileExtension: extension })),
    enableBrotli: true,
    enableZstd: true,
    enableDeltas: true,
    // As Vite does.
    encodedPaths: /\.(?:br|gz)$/,
    live: true,
    // Vite's own middleware comes next, and decides on these.
    dotfiles: 'ignore',
    index: servesPages,
    extensions: servesPages && ['html'],
    redirect: false,
    setHeaders(res) {
      for (const [name, value] of Object.entries({ 'Cache-Control': 'no-cache', ...config.preview.headers })) {
        res.setHeader(name, value);
      }
    },
    onWarning({ code, message }) {
      // A preview gives no file a lifetime, on purpose.
      if (!code.endsWith('WITHOUT_LIFETIME')) config.logger.warn(message);
    },
  });

  middlewares.use(config.base, serve);
  const files = middlewares.stack.at(-1);
  return () => {
    if (files) moveAfterPrecedingMiddleware(middlewares.stack, files);
    // By now Vite's fallback has pointed the URL at a page.
    if (servesPages) middlewares.use(serve);
  };
}

function moveAfterPrecedingMiddleware(stack: Connect.ServerStackItem[], item: Connect.ServerStackItem): void {
  const lastPreceding = stack.findLastIndex(
    ({ handle }) => typeof handle === 'function' && PRECEDING_MIDDLEWARE.has(handle.name),
  );
  const position = stack.indexOf(item);
  if (position < lastPreceding) stack.splice(lastPreceding, 0, ...stack.splice(position, 1));
}
