import precompress from 'serve-precompressed/vite';

export default { vite: { plugins: [precompress({ previous: process.env.LAST_RELEASE })] } };
