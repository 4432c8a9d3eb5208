import type { Plugin } from 'rollup';
import { readCompressOptions } from '../compress/inputs/options';
import type {
  AlgorithmFunction,
  AlgorithmName,
  CompressOptions,
  EncodingOptions,
  Pattern,
  Progress,
} from '../compress/types';
import { compressAfterBuild, PLUGIN_NAME } from './after-build/hooks';

/** For Rollup and Rolldown. Compresses each output folder when the bundle is closed. */
function precompress(options?: CompressOptions): Plugin {
  return { name: PLUGIN_NAME, options: compressAfterBuild(readCompressOptions(options), 'Rollup 2.78') };
}

declare namespace precompress {
  export type { AlgorithmFunction, AlgorithmName, CompressOptions, EncodingOptions, Pattern, Progress };
}

export = precompress;
