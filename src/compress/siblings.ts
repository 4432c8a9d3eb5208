import { inMemory, type OpenFile } from '../common/bytes';
import { canDecode } from '../common/decode';
import type { Encoding } from '../common/encodings';
import { describeFault, isOutdated } from '../common/faults';
import { fingerprint } from './codecs/algorithms';
import { checkSibling } from './check';
import { encode, encodeAsStream, type Codec } from './codecs/codecs';
import { shrinksEnough } from './options';
import type { Held, Original } from './original';
import type { Run } from './run';
import type { OutputReport, SiblingReport } from './types';

type Outcome = Omit<OutputReport, 'path'>;

export function isOnDisk({ status }: OutputReport): boolean {
  return status === 'written' || status === 'unchanged';
}

export async function makeSibling(run: Run, original: Original, codec: Codec): Promise<SiblingReport> {
  const path = original.path + codec.extension;
  const outcome = original.held
    ? await makeInMemory(run, original, original.held, codec, path)
    : await makeAsStream(run, original, codec, path);
  return { path, encoding: codec.name, ...outcome };
}

async function makeInMemory(run: Run, original: Original, held: Held, codec: Codec, path: string): Promise<Outcome> {
  const { bytes, cached } = await compressed(run, held, codec);
  const size = bytes.length;
  if (!shrinksEnough(size, held.content.length, run.settings.minRatio))
    return { status: 'above-min-ratio', size, cached };
  return { status: await original.place(path, bytes), size, cached };
}

async function compressed({ cache, pool }: Run, { content, digest }: Held, codec: Codec) {
  const key = `${digest} ${codec.name} ${fingerprint(codec)}`;
  if (typeof codec.algorithm === 'string') return cache.remember(key, () => encode(pool, codec, content));

  // A user's function is not taken at its word.
  const encodeAndCheck = async () => {
    const bytes = await encode(pool, codec, content);
    const verdict = await checkSibling(pool, codec.name, inMemory(bytes), inMemory(content));
    if (verdict === undefined || (verdict === 'unchecked' && bytes.length > 0)) return bytes;
    const fault = verdict === 'unchecked' ? 'is empty' : describeFault(verdict, codec.name);
    throw new Error(`the output of the ${codec.name} algorithm ${fault}`);
  };
  // The key cannot see a function's variables. They can change only the size of output that has been decoded.
  return canDecode(codec.name) ? cache.remember(key, encodeAndCheck) : { bytes: await encodeAndCheck(), cached: false };
}

/** Too large for the cache as well, so a sibling that decodes to the file is left as it is. */
async function makeAsStream(run: Run, original: Original, codec: Codec, path: string): Promise<Outcome> {
  const { pool, settings } = run;
  const soundSize = await original.inspect(path, async (sibling) =>
    original.hasSameTimeAndMode(sibling.stats) && !(await checkSibling(pool, codec.name, sibling, original.bytes))
      ? sibling.size
      : undefined,
  );
  if (soundSize !== undefined && shrinksEnough(soundSize, original.stats.size, settings.minRatio))
    return { status: 'unchanged', size: soundSize, cached: false };
  const chunks = encodeAsStream(codec, original.bytes);
  if (!chunks) return { status: 'too-large', cached: false };

  let size = 0;
  const isWritten = await original.write(path, (handle) =>
    pool.occupy(async () => {
      for await (const chunk of chunks) {
        if (!shrinksEnough((size += chunk.length), original.stats.size, settings.minRatio)) return false;
        await handle.writeFile(chunk);
      }
      return true;
    }),
  );
  return isWritten ? { status: 'written', size, cached: false } : { status: 'above-min-ratio', cached: false };
}

/** After `gzip app.js; touch app.js`, the content is in the sibling alone. Gives the paths of such siblings. */
export async function findOnlyCopies({ pool, settings }: Run, original: Original): Promise<string[]> {
  if (original.stats.size > 0) return [];
  const paths: string[] = [];
  for (const { name, extension } of settings.encodings) {
    const path = original.path + extension;
    const mayHoldContent = async (sibling: OpenFile) =>
      sibling.size > 0 && (await checkSibling(pool, name, sibling, original.bytes)) !== undefined;
    if (await original.findIf(path, mayHoldContent)) paths.push(path);
  }
  return paths;
}

/** Removes those siblings in `encodings` that do not hold the original, and gives their paths. */
export async function removeStaleSiblings(
  { pool }: Run,
  original: Original,
  encodings: readonly Encoding[],
): Promise<string[]> {
  const removed: string[] = [];
  for (const { name, extension } of encodings) {
    const path = original.path + extension;
    const isStale = async (sibling: OpenFile) => {
      const verdict = await checkSibling(pool, name, sibling, original.bytes);
      if (verdict === 'stale' || verdict === 'damaged') return true;
      return verdict !== undefined && isOutdated(sibling.stats, original.stats);
    };
    if (await original.removeIf(path, isStale)) removed.push(path);
  }
  return removed;
}
