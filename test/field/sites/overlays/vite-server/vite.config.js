import react from '@vitejs/plugin-react';
import precompress from 'serve-precompressed/vite';

export default {
  plugins: [react(), precompress()],
  builder: {},
  environments: {
    client: { build: { outDir: 'dist/client' } },
    ssr: { build: { outDir: 'dist/server', ssr: 'src/entry-server.jsx' } },
  },
};
