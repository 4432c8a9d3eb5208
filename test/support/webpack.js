const path = require('node:path');
const { promisify } = require('node:util');
const webpack = require('webpack');
const { folder, list, read } = require('./files');

function configure(context, plugins, { output, ...settings } = {}) {
  return {
    mode: 'production',
    context,
    entry: './src/main.js',
    optimization: { minimize: false },
    performance: false,
    output: { path: folder(), ...output },
    plugins,
    ...settings,
  };
}

/** Resolves to what was written, and to what webpack says of it. */
async function build(...args) {
  const config = configure(...args);
  const stats = await promisify(webpack)(config);
  const root = path.resolve(config.output.path);
  return {
    root,
    stats,
    names: list(root),
    errors: stats.compilation.errors.map(({ message }) => message),
    files: Object.fromEntries(list(root).map((name) => [name, read(root, name).toString('base64')])),
    info: Object.fromEntries(stats.compilation.getAssets().map(({ name, info }) => [name, info])),
  };
}

/** A plugin that adds assets at one stage of `processAssets`. */
const adding = (stage, assets) => (compiler) =>
  compiler.hooks.thisCompilation.tap('adding', (compilation) => {
    compilation.hooks.processAssets.tap(
      { name: 'adding', stage: webpack.Compilation[`PROCESS_ASSETS_STAGE_${stage}`] },
      () => {
        for (const [name, content] of Object.entries(assets)) {
          compilation.emitAsset(name, content.source ? content : new webpack.sources.RawSource(content));
        }
      },
    );
  });

module.exports = { configure, build, adding };
