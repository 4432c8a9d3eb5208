import { dirname, join } from 'node:path';
import { OptionError } from '../../common/primitives/option-checks';
import { quote } from '../../common/primitives/quote';
import { foldersAbove, isInside, isSameFolder, lstatIfExists, prefixOf, realPathOf } from '../files/file-system';
import type { InputFile } from '../inputs/input-files';
import type { InputFolder } from '../inputs/input-folders';
import { outputPathOf, type CompressSettings } from '../inputs/options';
import type { Notice } from '../types';

/** The real path of the output folder, which need not exist yet. Undefined if outputs go beside their originals. */
export async function findOutDir(
  inputs: readonly InputFolder[],
  settings: CompressSettings,
): Promise<string | undefined> {
  const { outDir, keepNames } = settings;
  if (outDir === undefined) return undefined;
  const root = await realPathOf(outDir);
  if ((await lstatIfExists(root))?.isDirectory() === false) {
    throw new OptionError('outDir', outDir, 'That is not a folder.');
  }
  for (const input of inputs) {
    if (keepNames && isInside(root, input.root)) {
      throw new OptionError('outDir', outDir, 'That folder is an input, or holds one. Name a separate folder.');
    }
    if (!(await isSameFolder(root, input.root))) continue;
    if (inputs.length === 1 && !keepNames) return undefined;
    throw new OptionError('outDir', outDir, 'That is the folder of an input. Name a separate folder.');
  }
  return root;
}

/** Rejects outputs that would replace each other, land in an input, or leave the folder through a link. */
export async function rejectCollisions(
  root: string,
  inputs: readonly InputFolder[],
  selected: readonly InputFile[],
  settings: CompressSettings,
): Promise<void> {
  const refusal = (fix: string) => new OptionError('outDir', settings.outDir, fix);
  const sources = new Map<string, string>();
  const assertFree = (path: string, source: string) => {
    const other = sources.get(comparable(path, settings));
    if (other === undefined) return;
    const both = `${quote(other)} and ${quote(source)}`;
    throw refusal(`${both} would both be written to ${quote(path)}. Give each its own output folder.`);
  };
  const folders = new Map<string, string>();
  for (const { input, report } of selected) {
    const source = input.prefix + report.path;
    for (const path of settings.codecs.map((codec) => outputPathOf(report.path, codec, settings))) {
      assertFree(path, source);
      sources.set(comparable(path, settings), source);
    }
    for (const folder of foldersAbove(report.path).reverse()) folders.set(folder, source);
  }

  const inputsInside = inputs.filter((input) => isInside(root, input.root));
  for (const [folder, source] of folders) {
    assertFree(folder, source);
    const stats = await lstatIfExists(join(root, folder));
    if (!stats) continue;
    const real = await realPathOf(join(root, folder));
    const isInput = inputsInside.some((input) => isInside(input.root, real));
    if (isInput || stats.isSymbolicLink()) {
      throw refusal(`Its ${quote(folder)} is ${isInput ? 'an input' : 'a link'}. Name a separate folder.`);
    }
  }
}

/** Linux too can mount a file system that ignores case. With deletion, a collision there would lose a file. */
function comparable(path: string, { deletes }: CompressSettings): string {
  return process.platform === 'linux' && !deletes ? path : path.normalize().toLowerCase();
}

/** Each input maps to the top of the output folder, so `dist/*` loses the names of its subfolders. */
export function findFlattenedInputs(root: string, selected: readonly InputFile[]): Notice[] {
  const inputs = [...new Set(selected.map(({ input }) => input))];
  const locations = new Set(inputs.map(({ location }) => location));
  const out = prefixOf('.', root);
  return inputs.flatMap(({ location, base = location, prefix }) => {
    const parent = base === location && locations.has(dirname(location)) ? dirname(location) : base;
    if (parent === location) return [];
    const advice = `To keep the layout, name ${prefixOf('.', parent).slice(0, -1) || '.'} as the input`;
    return { path: prefix, message: `goes to ${out || './'}, not to ${out}${prefixOf(parent, location)}. ${advice}` };
  });
}
