import { fromNpm } from './bundles.js';
import { folder, here, interleave, printTable, run } from './tools.js';

const PLUGINS = {
  'serve-precompressed': here('../dist/plugins/webpack.js'),
  'compression-webpack-plugin': 'compression-webpack-plugin',
};
const LIBRARIES = {
  'echarts.js': 'echarts/dist/echarts.simple.min.js',
  'lodash.js': 'lodash/lodash.js',
  'bootstrap.js': 'bootstrap/dist/js/bootstrap.bundle.js',
  'vue.js': 'vue-new/dist/vue.esm-browser.js',
};

export async function webpack({ rounds }) {
  const context = folder({
    'main.js': `globalThis.libraries = [${Object.keys(LIBRARIES).map((name) => `import('./${name}')`)}];`,
    ...Object.fromEntries(Object.entries(LIBRARIES).map(([name, source]) => [name, fromNpm(source)])),
  });
  const buildTwice = (plugin) => async () => {
    const command = [process.execPath, here('webpack-build.js'), plugin, context, folder(), folder()];
    const [cold, again] = [await run(command), await run(command)];
    return { cold: cold.seconds, again: again.seconds, first: Number(cold.output), second: Number(again.output) };
  };
  const results = await interleave(
    rounds,
    Object.fromEntries(Object.entries(PLUGINS).map(([name, plugin]) => [name, buildTwice(plugin)])),
  );
  printTable(
    ['Plugin', 'Cold build', 'Compressions', 'Unchanged rebuild', 'Compressions'],
    Object.entries(results).map(([name, { cold, again, first, second }]) => [
      name,
      `${cold.toFixed(2)} s`,
      first,
      `${again.toFixed(2)} s`,
      second,
    ]),
  );
}
