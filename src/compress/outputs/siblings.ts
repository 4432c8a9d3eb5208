import { inMemory, type OpenFile } from '../../common/files/bytes';
import { canDecode } from '../../common/formats/decode';
import { describeFault, isOlderThan } from '../../common/formats/faults';
import type { Encoding } from '../../common/names/encodings';
import { fingerprint } from '../codecs/algorithms';
import { checkSibling } from '../codecs/check';
import { encode, encodeAsStream, type Codec } from '../codecs/codecs';
import { meetsMinRatio, outputPathOf } from '../inputs/options';
import type { OutputReport, SiblingReport } from '../types';
import type { BufferedContent, Original } from './original';
import type { Run } from './run';

type Outcome = Omit<OutputReport, 'path'>;

export async function makeSibling(run: Run, original: Original, codec: Codec): Promise<SiblingReport> {
  const path = outputPathOf(original.path, codec, run.settings);
  const outcome = original.buffered
    ? await makeInMemory(run, original, original.buffered, codec, path)
    : await makeAsStream(run, original, codec, path);
  return { path, encoding: codec.name, ...outcome };
}

async function makeInMemory(
  run: Run,
  original: Original,
  buffered: BufferedContent,
  codec: Codec,
  path: string,
): Promise<Outcome> {
  const { bytes, cached } = await encodeCached(run, buffered, codec);
  const size = bytes.length;
  if (!meetsMinRatio(size, buffered.content.length, run.settings.minRatio))
    return { status: 'above-min-ratio', size, cached };
  // A better encoder, such as zopfli, may have run before. A level that the user asks for is applied all the same.
  const isValid = async (existing: Buffer) =>
    !(await checkSibling(run.pool, codec.name, inMemory(existing), original.bytes));
  return { ...(await original.writeIfChanged(path, bytes, codec.hasDefaultSettings ? isValid : undefined)), cached };
}

export async function encodeCached({ cache, pool }: Run, { content, digest }: BufferedContent, codec: Codec) {
  const key = `${digest} ${codec.name} ${fingerprint(codec)}`;
  if (typeof codec.algorithm === 'string') return cache.getOrCreate(key, () => encode(pool, codec, content));

  // The output of a user's function is decoded and compared.
  const encodeAndCheck = async () => {
    const bytes = await encode(pool, codec, content);
    const result = await checkSibling(pool, codec.name, inMemory(bytes), inMemory(content));
    if (result === undefined || (result === 'unchecked' && bytes.length > 0)) return bytes;
    const fault = result === 'unchecked' ? 'is empty' : describeFault(result, codec.name);
    throw new Error(`the output of the ${codec.name} algorithm ${fault}`);
  };
  // The cache key misses a function's closure, so its output is cached only if decoding has validated it.
  return canDecode(codec.name)
    ? cache.getOrCreate(key, encodeAndCheck)
    : { bytes: await encodeAndCheck(), cached: false };
}

/** Such files are not cached, so an existing sibling that decodes to the file is reused. */
async function makeAsStream(run: Run, original: Original, codec: Codec, path: string): Promise<Outcome> {
  const { pool, settings } = run;
  const validSize = await original.withOutput(path, async (sibling) =>
    original.hasSameMetadata(sibling.stats) && !(await checkSibling(pool, codec.name, sibling, original.bytes))
      ? sibling.size
      : undefined,
  );
  if (validSize !== undefined && meetsMinRatio(validSize, original.stats.size, settings.minRatio))
    return { status: 'unchanged', size: validSize, cached: false };
  const chunks = encodeAsStream(codec, original.bytes);
  if (!chunks) return { status: 'too-large', cached: false };

  let size = 0;
  const isWritten = await original.write(path, (handle) =>
    pool.withSlot(async () => {
      for await (const chunk of chunks) {
        size += chunk.length;
        if (!meetsMinRatio(size, original.stats.size, settings.minRatio)) return false;
        await handle.writeFile(chunk);
      }
      return true;
    }),
  );
  return isWritten ? { status: 'written', size, cached: false } : { status: 'above-min-ratio', cached: false };
}

/** Of the outputs in `encodings`, removes those that do not hold the original, and returns their paths. */
export async function removeStaleSiblings(
  { pool, settings }: Run,
  original: Original,
  encodings: readonly Encoding[],
  evenIfValid: readonly Encoding[] = [],
): Promise<string[]> {
  const removed: string[] = [];
  for (const encoding of encodings) {
    const path = outputPathOf(original.path, encoding, settings);
    const isStale = async (sibling: OpenFile) => {
      if (evenIfValid.includes(encoding)) return true;
      const result = await checkSibling(pool, encoding.name, sibling, original.bytes);
      if (result === 'stale' || result === 'damaged') return true;
      return result !== undefined && isOlderThan(sibling.stats, original.stats);
    };
    if (await original.removeIf(path, isStale)) removed.push(path);
  }
  return removed;
}
