import { reactRouter } from '@react-router/dev/vite';

export default { base: '/app/', plugins: [reactRouter()] };
