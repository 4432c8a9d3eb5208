import type { Plugin } from 'vite' with { 'resolution-mode': 'import' };
import { readOptions } from '../compress/options';
import type { CompressOptions } from '../compress/types';
import { compressAfterBuild, PLUGIN_NAME, type Job } from './after-build';
import { foldersOfServers } from './vite-folders';
import { servePreview } from './vite-preview';

/** Compresses the output folder of a client build, and serves the siblings under `vite preview`. */
function precompress(options?: CompressOptions): Plugin {
  const settings = readOptions(options);
  let serverFolders: string[] = [];
  const exclude = [...settings.exclude, (path: string) => serverFolders.some((folder) => path.startsWith(folder))];
  let postponed: Job[] | undefined;
  const afterApp: Plugin = {
    name: `${PLUGIN_NAME}:after-app`,
    buildApp: {
      order: 'post',
      async handler() {
        const jobs = postponed ?? [];
        postponed = undefined;
        for (const job of jobs) await job(this);
      },
    },
  };

  return {
    name: PLUGIN_NAME,
    // Vite 4 does not tell a preview from the dev server. A `builder` may build a client along with the server.
    apply: ({ build, builder }, { command, isPreview }) =>
      command === 'build' ? !build?.ssr || builder !== undefined : isPreview !== false,
    applyToEnvironment: ({ config }) => config.consumer === 'client',
    configResolved(config) {
      serverFolders = foldersOfServers(config);
      // Where the client is one step of a server build, as in Astro, its pages and styles are added after it has closed.
      if (config.build.ssr && config.builder) (config.plugins as Plugin[]).push(afterApp);
    },
    buildApp({ config }) {
      postponed = config.getSortedPlugins('buildApp').some((plugin) => plugin === afterApp) ? [] : undefined;
      return Promise.resolve();
    },
    options: compressAfterBuild({ ...settings, exclude }, 'Vite 4', (job) => postponed?.push(job) !== undefined),
    configurePreviewServer: { order: 'post', handler: (server) => servePreview(server, settings) },
  };
}

export = precompress;
