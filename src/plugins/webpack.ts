import type { Compilation, Compiler } from 'webpack';
import { compressAssets } from './webpack-assets';
import { readInstance, type Instance, type PluginOptions } from './webpack-options';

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

export = CompressionPlugin;
