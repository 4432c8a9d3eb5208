import react from '@vitejs/plugin-react';
import precompress from 'serve-precompressed/vite';

export default { plugins: [react(), precompress({ previous: process.env.LAST_RELEASE })] };
