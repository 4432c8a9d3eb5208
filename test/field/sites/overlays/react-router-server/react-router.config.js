export default { appDirectory: 'src', ssr: true, prerender: ['/about'] };
