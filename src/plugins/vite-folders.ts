import { relative, resolve, sep } from 'node:path';
import type { ResolvedConfig } from 'vite' with { 'resolution-mode': 'import' };

/** Environments came with Vite 6. */
type Config = Pick<ResolvedConfig, 'root' | 'build'> & Partial<Pick<ResolvedConfig, 'environments'>>;

/** The top-level folder may hold a server bundle too. */
export function clientFolder({ root, build, environments }: Config): string {
  return resolve(root, (environments?.client?.build ?? build).outDir);
}

/** As paths from the client's folder, such as `server/`. */
export function foldersOfServers(config: Config): string[] {
  return Object.values(config.environments ?? {})
    .filter(({ consumer }) => consumer !== 'client')
    .map(({ build }) => `${relative(clientFolder(config), resolve(config.root, build.outDir)).replaceAll(sep, '/')}/`);
}
