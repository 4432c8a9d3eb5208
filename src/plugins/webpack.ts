import type zlib from 'node:zlib';
import type webpack from 'webpack';
import type { Compilation, Compiler } from 'webpack';
import type * as compress from '../compress/types';
import { compressAssets } from './webpack/assets';
import { readInstance, type Instance } from './webpack/options';
import type { PluginOptions } from './webpack/types';

const NAME = 'CompressionPlugin';

const instancesByCompilation = new WeakMap<Compilation, Instance[]>();

/** Emits a compressed copy of each asset. */
class CompressionPlugin<CompressionOptions = object> {
  private readonly instance: Instance;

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
function tapCompilation(compilation: Compilation): Instance[] {
  const instances: Instance[] = [];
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

/** The types that compression-webpack-plugin exports for its options, so that a typed configuration compiles unchanged. */
declare namespace CompressionPlugin {
  type ZlibOptions = zlib.ZlibOptions;
  type CustomOptions = Record<string, unknown>;
  type InferDefaultType<T> = T;
  type CompressionOptions<T> = T;
  type AlgorithmFunction<T> = compress.AlgorithmFunction<T>;
  type Rule = RegExp | string;
  type Rules = Rule[] | Rule;
  type Filename = NonNullable<PluginOptions['filename']>;
  type DeleteOriginalAssets = NonNullable<PluginOptions['deleteOriginalAssets']>;
  type BasePluginOptions<T> = Omit<PluginOptions<T>, 'algorithm' | 'compressionOptions'>;
  type DefinedDefaultAlgorithmAndOptions<T> = Pick<PluginOptions<T>, 'algorithm' | 'compressionOptions'>;
  type WithImplicitCoercion<T> = T | { valueOf(): T };
  type Asset = webpack.Asset;
  type AssetInfo = webpack.AssetInfo;
  type Compilation = webpack.Compilation;
  type Compiler = webpack.Compiler;
  type PathData = webpack.PathData;
  type Source = webpack.sources.Source;
  type WebpackError = webpack.WebpackError;
  type WebpackPluginInstance = webpack.WebpackPluginInstance;
}

export = CompressionPlugin;
