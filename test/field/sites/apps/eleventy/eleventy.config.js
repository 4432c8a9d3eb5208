const { createHash } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');

module.exports = (config) => {
  // Eleventy copies files under their own names, so a site that wants hex hashes adds them itself.
  const hashed = {};
  for (const file of ['site.css', 'site.js']) {
    const { name, ext } = path.parse(file);
    const hash = createHash('sha256').update(fs.readFileSync(file)).digest('hex').slice(0, 12);
    hashed[file] = `/built/${name}.${hash}${ext}`;
    config.addPassthroughCopy({ [file]: hashed[file] });
  }
  config.addGlobalData('hashed', hashed);
  config.addGlobalData('layout', 'page.njk');
  config.addPassthroughCopy({ static: '/' });
  config.addBundle('css', { toFileDirectory: 'bundle' });
  return { dir: { input: 'pages' } };
};
