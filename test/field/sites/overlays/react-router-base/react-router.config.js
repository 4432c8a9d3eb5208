export default { appDirectory: 'src', ssr: false, basename: '/app/' };
