import node from '@astrojs/node';
import precompress from 'serve-precompressed/vite';

export default { output: 'server', adapter: node({ mode: 'middleware' }), vite: { plugins: [precompress()] } };
