import precompress from 'serve-precompressed/vite';
import { defineConfig } from 'vite';

export default defineConfig({
  root: 'site',
  plugins: [precompress()],
  build: { outDir: '../dist', emptyOutDir: true },
});
