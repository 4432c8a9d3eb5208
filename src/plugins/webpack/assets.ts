import { availableParallelism } from 'node:os';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { Asset, Compilation, sources } from 'webpack';
import { toError } from '../../common/primitives/errors';
import { quote } from '../../common/primitives/quote';
import { fingerprint, runFunction, type Method } from '../../compress/codecs/algorithms';
import { defaultConcurrency } from '../../compress/codecs/concurrency';
import { Pool } from '../../compress/codecs/pool';
import { hasNativeZstd } from '../../compress/codecs/zstd';
import { mapConcurrently } from '../../compress/files/concurrently';
import { meetsMinRatio } from '../../compress/inputs/options';
import { FILENAME_PLACEHOLDER, type WebpackInstance } from './options';

/** Enough to keep libuv's threads busy, without an encoder in memory for every asset. */
const ASSET_CONCURRENCY = 4 * Math.max(4, availableParallelism());

interface AssetJob {
  readonly asset: Readonly<Asset>;
  readonly instance: WebpackInstance;
  output?: { readonly name: string; readonly source: sources.Source };
}

interface Cached {
  readonly source: sources.Source;
  readonly originalSize: number;
}

/** All instances read before any of them deletes, so their order makes no difference. */
export async function compressAssets(
  compilation: Compilation,
  instances: readonly WebpackInstance[],
  names: readonly string[],
): Promise<void> {
  const { ModuleFilenameHelpers, WebpackError } = compilation.compiler.webpack;
  const jobsByAsset = names.map((name): AssetJob[] => {
    const asset = compilation.getAsset(name);
    if (!asset || asset.info.compressed) return [];
    return instances
      .filter(
        ({ rules, relation }) => ModuleFilenameHelpers.matchObject(rules, name) && !asset.info.related?.[relation],
      )
      .map((instance) => ({ asset, instance }));
  });

  const failures: Error[] = [];
  // Only the wasm build of zstd runs in the pool.
  const pooled = jobsByAsset.flat().filter(({ instance }) => usesWasm(instance.method));
  const pool = new Pool(defaultConcurrency(pooled.map(({ asset }) => asset.source.size())));
  await mapConcurrently(jobsByAsset.flat(), ASSET_CONCURRENCY, async (job) => {
    try {
      job.output = await makeOutput(compilation, pool, job);
    } catch (error) {
      const message = `serve-precompressed: ${quote(job.asset.name)} could not be compressed: ${toError(error).message}`;
      failures.push(Object.assign(new WebpackError(message), { file: job.asset.name, cause: error }));
    }
  });
  pool.close();
  compilation.errors.push(...failures);

  // Deletions first: an output may take its original's name, and webpack deletes whatever is related to an asset.
  if (failures.length === 0) for (const jobs of jobsByAsset) deleteOriginal(compilation, jobs);
  for (const job of jobsByAsset.flatMap(withoutDuplicates)) {
    if (failures.length === 0 || job.output?.name !== job.asset.name) emitOutput(compilation, job);
  }
}

async function makeOutput(
  compilation: Compilation,
  pool: Pool,
  { asset, instance }: AssetJob,
): Promise<AssetJob['output']> {
  const { method, filename, threshold, minRatio } = instance;
  const cache = compilation.getCache('serve-precompressed');
  // The file name tells apart two functions that have the same source and differ in their variables.
  const key = `${asset.name} ${String(filename)} ${fingerprint(method)}`;
  const entry = cache.getItemCache(key, cache.getLazyHashedEtag(asset.source));

  let cached = await entry.getPromise<Cached | undefined>();
  if (!cached) {
    const input = bytesOf(asset.source);
    if (input.length < threshold) return undefined;
    const source = new compilation.compiler.webpack.sources.RawSource(await encodeAsset(pool, method, input));
    cached = { source, originalSize: input.length };
    await entry.storePromise(cached);
  }
  const { source, originalSize } = cached;
  if (originalSize < threshold || !meetsMinRatio(source.size(), originalSize, minRatio)) return undefined;
  return { name: compilation.getPath(filename, { filename: asset.name }), source };
}

/** Old plugins add assets that have only `source()` and `size()`. */
function bytesOf(source: Partial<sources.Source> & Pick<sources.Source, 'source'>): Buffer {
  return source.buffer?.() ?? Buffer.from(source.source());
}

function usesWasm({ algorithm }: Pick<Method, 'algorithm'>): boolean {
  return algorithm === 'zstdCompress' && !hasNativeZstd;
}

/** Uses zlib's asynchronous calls, as compression-webpack-plugin does, since zstd's output depends on the call. */
function encodeAsset(pool: Pool, { algorithm, options }: Method, input: Buffer): Promise<Buffer> {
  if (typeof algorithm === 'function') return runFunction(algorithm, input, options);
  if (usesWasm({ algorithm })) return pool.run({ call: algorithm, input, options });
  return promisify<Buffer, object, Buffer>(zlib[algorithm])(input, options);
}

function deleteOriginal(compilation: Compilation, jobs: readonly AssetJob[]): void {
  const deleting = jobs.filter(({ asset, instance, output }) => output && instance.shouldDelete?.(asset.name));
  const asset = deleting[0] && compilation.getAsset(deleting[0].asset.name);
  if (!asset) return;
  // A client that takes only the missing coding would be left with nothing.
  const isReplaced = deleting.some(({ output }) => output?.name === asset.name);
  if (!isReplaced && jobs.some(({ output }) => !output)) return;

  const keepsSourceMap = deleting.some(({ instance }) => instance.keepsSourceMap);
  const isKept = ([relation, related]: [string, unknown]) =>
    relation === 'license' ||
    (relation === 'sourceMap' && keepsSourceMap) ||
    (typeof related === 'string' && compilation.getAsset(related)?.info.compressed === true);
  // Both bundlers merge `related` with the earlier value, so an entry is removed by setting it to null.
  const kept = Object.entries(asset.info.related ?? {}).filter(isKept);
  compilation.updateAsset(asset.name, asset.source, { related: Object.fromEntries(kept.map(([key]) => [key, null])) });
  compilation.deleteAsset(asset.name);
}

/** Where two instances of one algorithm match an asset, the first gives the output. */
function withoutDuplicates(jobs: readonly AssetJob[]): AssetJob[] {
  const isSame = (a: AssetJob, b: AssetJob) =>
    a.instance.relation === b.instance.relation && a.output?.name === b.output?.name;
  return jobs.filter((job) => jobs.find((other) => isSame(job, other)) === job);
}

function emitOutput(compilation: Compilation, { asset, instance, output }: AssetJob): void {
  const { filename, relation, shouldDelete } = instance;
  const original = compilation.getAsset(asset.name);
  if (!output || original?.info.related?.[relation]) return;
  if (original && !shouldDelete) {
    compilation.updateAsset(asset.name, original.source, { related: { [relation]: output.name } });
  }
  const isImmutable = asset.info.immutable && typeof filename === 'string' && FILENAME_PLACEHOLDER.test(filename);
  compilation.emitAsset(output.name, output.source, { compressed: true, ...(isImmutable && { immutable: true }) });
}
