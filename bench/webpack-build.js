// One build in a process of its own. It prints how many assets zlib was asked to compress.
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import webpack from 'webpack';

const [plugin, context, output, cacheDirectory] = process.argv.slice(2);

let compressions = 0;
for (const name of ['gzip', 'brotliCompress']) {
  const real = zlib[name];
  zlib[name] = (...args) => (compressions++, real(...args));
}

const { default: CompressionPlugin } = await import(plugin);
const stats = await promisify(webpack)({
  mode: 'production',
  context,
  entry: './main.js',
  optimization: { minimize: false },
  output: { path: output },
  cache: { type: 'filesystem', cacheDirectory },
  plugins: [new CompressionPlugin(), new CompressionPlugin({ algorithm: 'brotliCompress' })],
});
if (stats.hasErrors()) throw new Error(stats.toString('errors-only'));
console.log(compressions);
