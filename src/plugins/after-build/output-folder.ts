import fs from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { quote } from '../../common/primitives/quote';

// The little that is used of Rollup's interface, which Rolldown and Vite share under other type names.
export interface OutputOptions {
  readonly dir?: string | undefined;
  readonly file?: string | undefined;
}
interface BundleFile {
  readonly type: string;
  readonly code?: string;
  readonly source?: string | Uint8Array;
  /** From Rollup 3 on. */
  readonly moduleIds?: readonly string[];
  readonly modules?: object;
}
export type Bundle = Readonly<Record<string, BundleFile>>;

export interface Bundler {
  /** What output paths are relative to. Only Rolldown has such an option. */
  readonly cwd: string | undefined;
  readonly isRolldown: boolean;
}

/** Undefined if the options name no folder, and the bundler has no known default. */
export function outputFolderOf({ dir, file }: OutputOptions, { cwd = '', isRolldown }: Bundler): string | undefined {
  const folder = file ? dirname(file) : (dir ?? (isRolldown ? 'dist' : undefined));
  return folder === undefined ? undefined : resolve(cwd, folder);
}

/**
 * Checks that the bundle has arrived in `folder`, which it has not if the bundler writes to a virtual file system, for
 * example. One file is enough, since other plugins may have moved or edited the rest.
 */
export async function confirmOutputFolder(
  folder: string | undefined,
  bundle: Bundle,
  startedAt: number,
): Promise<string> {
  const files = Object.entries(bundle);
  if (folder !== undefined) {
    if (files.length === 0) return folder;
    for (const [name, { code, source }] of files) {
      if (await isWritten(join(folder, name), code ?? source ?? '', startedAt).catch(() => false)) return folder;
    }
  }
  const cause = folder === undefined ? 'Set output.dir or output.file' : `The bundle is not in ${quote(folder)}`;
  throw new Error(
    `serve-precompressed: cannot tell which folder the bundler wrote to, so nothing was compressed. ${cause}.`,
  );
}

async function isWritten(file: string, content: string | Uint8Array, startedAt: number): Promise<boolean> {
  const [onDisk, expected] = [await fs.readFile(file), Buffer.from(content)];
  // Rollup 2 appends the comment that names the source map.
  if (onDisk.subarray(0, expected.length || undefined).equals(expected)) return true;
  const { ctimeMs } = await fs.stat(file);
  return ctimeMs >= startedAt && ctimeMs <= Date.now() + 1;
}
