export default { title: 'A small site', cleanUrls: true, themeConfig: { notFound: { title: 'Not found' } } };
