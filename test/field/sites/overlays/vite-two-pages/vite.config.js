import react from '@vitejs/plugin-react';
import precompress from 'serve-precompressed/vite';

export default {
  plugins: [react(), precompress()],
  build: { assetsDir: 'static', rolldownOptions: { input: ['index.html', 'admin/index.html'] } },
};
