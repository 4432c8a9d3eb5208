import { resolve } from 'node:path';
import type { ResolvedConfig } from 'vite' with { 'resolution-mode': 'import' };

/** Environments came with Vite 6. */
type Config = Pick<ResolvedConfig, 'root' | 'build'> & Partial<Pick<ResolvedConfig, 'environments'>>;

/** The top-level options may be those of a server build. */
export function clientBuild({ build, environments }: Config): Config['build'] {
  return environments?.client?.build ?? build;
}

export function clientFolder(config: Config): string {
  return resolve(config.root, clientBuild(config).outDir);
}

export function serverFilesOf(config: Config): { serverFolders: string[]; manifests: string[] } {
  const environments = Object.values(config.environments ?? {});
  const servers = environments.filter(({ consumer }) => consumer !== 'client');
  return {
    serverFolders: servers.map(({ build }) => resolve(config.root, build.outDir)),
    manifests: [config, ...environments].flatMap(({ build }) => [
      ...manifestNames(build.manifest, 'manifest.json'),
      ...manifestNames(build.ssrManifest, 'ssr-manifest.json'),
    ]),
  };
}

/** Vite 5 moved the default into `.vite/`. */
function manifestNames(option: boolean | string, byDefault: string): string[] {
  if (typeof option === 'string') return [option];
  return option ? [byDefault, `.vite/${byDefault}`] : [];
}
