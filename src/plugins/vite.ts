import type { Plugin, ResolvedConfig } from 'vite' with { 'resolution-mode': 'import' };
import { realPathOf } from '../compress/files/file-system';
import { readCompressOptions } from '../compress/inputs/options';
import type {
  AlgorithmFunction,
  AlgorithmName,
  CompressOptions,
  EncodingOptions,
  Pattern,
  Progress,
} from '../compress/types';
import { FolderSnapshot } from './after-build/folder-snapshot';
import { compressAfterBuild, PLUGIN_NAME, type Host, type BuildJob } from './after-build/hooks';
import { clientBuild, clientFolder, serverFilesOf } from './vite/folders';
import { servePreview } from './vite/preview';

/** Compresses the output folder of a client build, and serves the siblings under `vite preview`. */
function precompress(options?: CompressOptions): Plugin {
  const settings = readCompressOptions(options);
  let config: ResolvedConfig | undefined;
  /** Set while Vite builds an app whose client is compressed at the very end. */
  let app: { readonly jobs: BuildJob[]; readonly snapshot: FolderSnapshot } | undefined;
  const afterApp: Plugin = {
    name: `${PLUGIN_NAME}:after-app`,
    buildApp: {
      order: 'post',
      async handler() {
        const jobs = app?.jobs ?? [];
        app = undefined;
        for (const job of jobs) await job(this);
      },
    },
  };

  function getHost(): Host | undefined {
    if (!config) return undefined;
    const { root, publicDir } = config;
    return {
      project: {
        folders: [root],
        publicDir: publicDir ? { location: publicDir, isCopied: clientBuild(config).copyPublicDir } : undefined,
        ...serverFilesOf(config),
        snapshot: app?.snapshot,
      },
      outputFolders: [clientFolder(config)],
      postpone: (job) => app?.jobs.push(job) !== undefined,
    };
  }

  return {
    name: PLUGIN_NAME,
    // Vite 4 does not tell a preview from the dev server. A `builder` may build a client along with the server.
    apply: ({ build, builder }, { command, isPreview }) =>
      command === 'build' ? !build?.ssr || builder !== undefined : isPreview !== false,
    applyToEnvironment: ({ config }) => config.consumer === 'client',
    configResolved(resolved) {
      config = resolved;
      // Where the client is one step of a server build, as in Astro, its pages and styles are added after it has closed.
      if (config.build.ssr && config.builder) (config.plugins as Plugin[]).push(afterApp);
    },
    async buildApp(builder) {
      const isPostponed = builder.config.getSortedPlugins('buildApp').some((plugin) => plugin === afterApp);
      const root = await realPathOf(clientFolder(builder.config));
      app = isPostponed ? { jobs: [], snapshot: await FolderSnapshot.take(root) } : undefined;
    },
    options: compressAfterBuild(settings, 'Vite 4', getHost),
    configurePreviewServer: { order: 'post', handler: (server) => servePreview(server, settings) },
  };
}

declare namespace precompress {
  export type { AlgorithmFunction, AlgorithmName, CompressOptions, EncodingOptions, Pattern, Progress };
}

export = precompress;
