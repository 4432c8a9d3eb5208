import type zlib from 'node:zlib';
import type webpack from 'webpack';
import type { Compilation, Compiler } from 'webpack';
import type { AlgorithmFunction, AlgorithmName } from '../compress/types';
import { compressAssets } from './webpack/assets';
import { readInstance, type WebpackInstance } from './webpack/options';
import type { Filename, PluginOptions } from './webpack/types';

const NAME = 'CompressionPlugin';

const instancesByCompilation = new WeakMap<Compilation, WebpackInstance[]>();

/** Emits a compressed copy of each asset. */
class CompressionPlugin<CompressionOptions = object> {
  private readonly instance: WebpackInstance;

  constructor(options?: PluginOptions<CompressionOptions>) {
    this.instance = readInstance(options);
  }

  apply(compiler: Compiler): void {
    if (!('webpack' in (compiler as object))) {
      throw new Error(
        'serve-precompressed: the plugin needs webpack 5.1 or later. After an older one, run the command.',
      );
    }
    compiler.hooks.thisCompilation.tap(NAME, (compilation) => {
      (instancesByCompilation.get(compilation) ?? tapCompilation(compilation)).push(this.instance);
    });
  }
}

/** The first instance taps the compilation for them all. */
function tapCompilation(compilation: Compilation): WebpackInstance[] {
  const instances: WebpackInstance[] = [];
  instancesByCompilation.set(compilation, instances);

  const stage = compilation.compiler.webpack.Compilation.PROCESS_ASSETS_STAGE_OPTIMIZE_TRANSFER;
  compilation.hooks.processAssets.tapPromise({ name: NAME, stage, additionalAssets: true }, (assets) =>
    compressAssets(compilation, instances, Object.keys(assets)),
  );
  compilation.hooks.statsPrinter.tap(NAME, ({ hooks }) => {
    hooks.print
      .for('asset.info.compressed')
      .tap(NAME, (isCompressed: unknown, { green = String, formatFlag = String }) => {
        return isCompressed ? green(formatFlag('compressed')) : '';
      });
  });
  return instances;
}

declare namespace CompressionPlugin {
  export type { AlgorithmFunction, AlgorithmName, Filename, PluginOptions };

  // The other types of compression-webpack-plugin, so that a typed configuration compiles unchanged.
  export type ZlibOptions = zlib.ZlibOptions;
  export type CustomOptions = Record<string, unknown>;
  export type InferDefaultType<T> = T;
  export type CompressionOptions<T> = T;
  export type Rule = RegExp | string;
  export type Rules = Rule[] | Rule;
  export type DeleteOriginalAssets = NonNullable<PluginOptions['deleteOriginalAssets']>;
  export type BasePluginOptions<T> = Omit<PluginOptions<T>, 'algorithm' | 'compressionOptions'>;
  export type DefinedDefaultAlgorithmAndOptions<T> = Pick<PluginOptions<T>, 'algorithm' | 'compressionOptions'>;
  export type WithImplicitCoercion<T> = T | { valueOf(): T };
  export type Asset = webpack.Asset;
  export type AssetInfo = webpack.AssetInfo;
  export type Compilation = webpack.Compilation;
  export type Compiler = webpack.Compiler;
  export type PathData = webpack.PathData;
  export type Source = webpack.sources.Source;
  export type WebpackError = webpack.WebpackError;
  export type WebpackPluginInstance = webpack.WebpackPluginInstance;
}

export = CompressionPlugin;
