import { join } from 'node:path';
import { OpenFile } from '../common/files/bytes';
import { parseDeltaName } from '../common/names/derived-names';
import type { Encoding } from '../common/names/encodings';
import { findCandidates, isSelected, oncePerFile } from './candidates';
import { encodeAsStream, readCodecs } from './codecs/codecs';
import type { Input } from './inputs';
import { meetsMinRatio, type Settings } from './options';
import { mapConcurrently, STAT_CONCURRENCY } from './schedule';
import { isExcluded } from './select';
import { parseSiblingPath, type Tree } from './tree';
import { isTemporary } from './write';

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
  settings: Settings,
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

function parseOutputPath(path: string, { keepNames, codecs: [codec], encodings }: Settings) {
  if (keepNames && codec) return isTemporary(path) ? undefined : { original: path, encoding: codec };
  return parseDeltaName(path) ?? parseSiblingPath(path, encodings);
}

/** The report paths of the files that `compress` would give a sibling, and that have none. */
export async function findUncompressed(
  inputs: readonly Input[],
  outputs: readonly Output[],
  settings: Settings,
): Promise<string[]> {
  const siblings = outputs.filter((output) => 'encoding' in output);
  const compressed = new Set(siblings.map(({ input, original }) => join(input.root, original)));
  const candidates = (await findCandidates(inputs, settings))
    .filter(isSelected)
    .filter(({ input, report }) => report.size >= settings.threshold && !compressed.has(join(input.root, report.path)));
  const paths = await mapConcurrently(candidates, STAT_CONCURRENCY, async ({ input, report }) => {
    settings.signal?.throwIfAborted();
    // A file that cannot be read has no sibling to be wrong about.
    const shrinks = await isCompressible(join(input.root, report.path), settings).catch(() => false);
    return shrinks ? input.prefix + report.path : [];
  });
  return paths.flat().sort();
}

/** Tries gzip's fastest level. What that shrinks enough, `compress` would shrink too. */
function isCompressible(file: string, { minRatio }: Settings): Promise<boolean> {
  const [fastest] = readCodecs(['gzip:1']);
  return OpenFile.with(file, undefined, async (bytes) => {
    let size = 0;
    for await (const chunk of (fastest && encodeAsStream(fastest, bytes)) ?? []) size += chunk.length;
    return meetsMinRatio(size, bytes.size, minRatio);
  });
}
