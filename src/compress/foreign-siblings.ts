import { join } from 'node:path';
import type { OpenFile } from '../common/files/bytes';
import type { Encoding } from '../common/names/encodings';
import { DamagedError } from '../common/primitives/errors';
import { quote } from '../common/primitives/option-checks';
import { sha256 } from './cache';
import { checkSibling, decodeSibling, readAll } from './check';
import type { Codec } from './codecs/codecs';
import type { Original } from './original';
import type { Run } from './run';
import { encodeCached } from './siblings';

/**
 * Beside a file that a plugin's build did not write, `data.csv.gz` may be someone's upload and not a stale sibling.
 * Gives the encodings whose file holds other content and is not provably this package's output. Those files stay.
 */
export async function findForeignSiblings(run: Run, original: Original): Promise<Encoding[]> {
  const { build, outDir, pool, settings, tree } = run;
  if (!build || outDir || (await build.wrote(join(tree.root, original.path), original.stats))) return [];
  const foreign: Encoding[] = [];
  for (const encoding of settings.encodings) {
    const path = original.path + encoding.extension;
    const codec = 'algorithm' in encoding ? encoding : undefined;
    const isForeign = async (sibling: OpenFile) => {
      const result = await checkSibling(pool, encoding.name, sibling, original.bytes);
      if (result === 'unchecked') return !codec;
      if (result === undefined || (codec && (await isOutputOf(run, codec, sibling)))) return false;
      const advice = 'The build wrote neither, so both stay. Delete it if it is a stale sibling.';
      build.warn(`${quote(path)} does not hold the content of ${quote(original.path)}. ${advice}`);
      return true;
    };
    if (await original.findIf(path, isForeign)) foreign.push(encoding);
  }
  return foreign;
}

/** A codec gives the same bytes on every run, and usually the cache still has them. */
async function isOutputOf(run: Run, codec: Codec, sibling: OpenFile): Promise<boolean> {
  try {
    const content = await readAll(await decodeSibling(run.pool, codec.name, sibling));
    if (!content) return false;
    const { bytes } = await encodeCached(run, { content, digest: sha256(content).toString('hex') }, codec);
    return bytes.length === sibling.size && bytes.equals(await sibling.read(0, sibling.size));
  } catch (error) {
    if (error instanceof DamagedError) return false;
    throw error;
  }
}
