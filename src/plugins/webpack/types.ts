import type { PathData } from 'webpack';
import type { AlgorithmFunction, AlgorithmName } from '../../compress/types';

/** A string matches the beginning of an asset's name. */
type Rules = string | RegExp | readonly (string | RegExp)[];
export type Filename = string | ((pathData: PathData) => string);

export interface PluginOptions<CompressionOptions = object> {
  readonly test?: Rules | undefined;
  readonly include?: Rules | undefined;
  readonly exclude?: Rules | undefined;
  /** Default: `'gzip'`. */
  readonly algorithm?: AlgorithmName | (string & {}) | AlgorithmFunction<CompressionOptions> | undefined;
  readonly compressionOptions?: CompressionOptions | undefined;
  /** In bytes. Default: 0. */
  readonly threshold?: number | undefined;
  /** Default: 0.8. */
  readonly minRatio?: number | undefined;
  /** Default: `'[path][base]'` and `.br`, `.zst` or `.gz`. */
  readonly filename?: Filename | undefined;
  readonly deleteOriginalAssets?: boolean | 'keep-source-map' | ((name: string) => boolean) | undefined;
}
