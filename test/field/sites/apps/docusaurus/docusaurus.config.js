module.exports = {
  title: 'Allotment',
  url: 'https://allotment.example',
  baseUrl: '/',
  favicon: 'assets/logo.svg',
  trailingSlash: process.env.FLAT_PAGES ? false : undefined,
  presets: [['classic', { docs: { routeBasePath: '/' }, theme: { customCss: './site.css' } }]],
};
