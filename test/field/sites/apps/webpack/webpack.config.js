import CopyPlugin from 'copy-webpack-plugin';
import HtmlPlugin from 'html-webpack-plugin';
import CssPlugin from 'mini-css-extract-plugin';

// The output is named as Create React App names it. Vue CLI has the same hashes, with no `static/` and no `.chunk`.
export default {
  mode: 'production',
  devtool: 'source-map',
  entry: './src/main.js',
  output: {
    clean: true,
    publicPath: '/',
    filename: 'static/js/[name].[contenthash:8].js',
    chunkFilename: 'static/js/[name].[contenthash:8].chunk.js',
    assetModuleFilename: 'static/media/[name].[hash][ext]',
  },
  module: { rules: [{ test: /\.css$/, use: [CssPlugin.loader, 'css-loader'] }] },
  plugins: [
    new HtmlPlugin({ template: 'src/index.html' }),
    new CssPlugin({ filename: 'static/css/[name].[contenthash:8].css' }),
    new CopyPlugin({ patterns: ['public'] }),
  ],
};
