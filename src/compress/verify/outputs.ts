import { join } from 'node:path';
import { parseDeltaName } from '../../common/names/derived-names';
import type { Encoding } from '../../common/names/encodings';
import { parseSiblingPath, type Tree } from '../files/tree';
import { isTemporary } from '../files/write';
import { oncePerFile } from '../inputs/input-files';
import type { Input } from '../inputs/inputs';
import type { CompressSettings } from '../inputs/options';
import { isExcluded } from '../inputs/select';

/** A sibling or a delta that is on the disk. */
export type Output = ({ readonly encoding: Encoding } | { readonly dictionaryHash: string }) & {
  readonly input: Input;
  /** Below the input, or below the output folder. */
  readonly path: string;
  readonly reportPath: string;
  /** The absolute path. */
  readonly file: string;
  /** Below the input. */
  readonly original: string;
  readonly hasOriginal: boolean;
};

/** The siblings and deltas of the inputs: those beside the originals, or those in `outTree`. */
export function findOutputs(
  inputs: readonly Input[],
  outTree: Tree | undefined,
  settings: CompressSettings,
): readonly Output[] {
  const outputs = inputs.flatMap((input) => {
    const { root, files } = outTree ?? input.tree;
    return [...files.keys()].flatMap((path) => {
      const name = parseOutputPath(path, settings);
      if (!name || (input.only && !input.only.has(name.original) && !input.only.has(path))) return [];
      const reportPath = outTree ? path : input.prefix + path;
      return {
        ...name,
        input,
        path,
        reportPath,
        file: join(root, path),
        hasOriginal: input.tree.files.has(name.original),
      };
    });
  });
  const isWanted = ({ input, original }: Output) => !isExcluded(input.selection, original);
  if (!outTree) return oncePerFile(inputs, outputs, ({ original }) => original, isWanted);

  // All inputs share the output folder. An output belongs to the one that has its original.
  const rank = (output: Output) => (output.hasOriginal ? 1 + Number(isWanted(output)) : 0);
  return [...new Map(outputs.sort((a, b) => rank(a) - rank(b)).map((output) => [output.path, output])).values()];
}

function parseOutputPath(path: string, { keepNames, codecs: [codec], encodings }: CompressSettings) {
  if (keepNames && codec) return isTemporary(path) ? undefined : { original: path, encoding: codec };
  return parseDeltaName(path) ?? parseSiblingPath(path, encodings);
}
