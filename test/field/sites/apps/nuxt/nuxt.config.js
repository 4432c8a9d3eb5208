export default { compatibilityDate: '2025-07-15', srcDir: 'src', nitro: { prerender: { routes: ['/about/team'] } } };
