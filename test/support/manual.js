// Reads the manual, so that what is tested is what people copy.
const fs = require('node:fs');
const { PROJECT, read } = require('./files');

const pageText = (page) => `${read(PROJECT, page === 'README' ? 'README.md' : `docs/${page}.md`)}`;

/** From a heading of any level to the next of the second level. */
const sectionOf = (page, heading) => pageText(page).split(`# ${heading}\n`)[1].split('\n## ')[0];

/** A code block in that language below a heading: the first, or the one at `position`. */
const codeIn = (page, heading, language = 'js', position = 0) =>
  [...sectionOf(page, heading).matchAll(RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))][position][1];

/** Every JavaScript block of the README and the manual, as `[page, heading, source]`. */
function allScripts() {
  const pages = fs.readdirSync(`${PROJECT}/docs`).flatMap((name) => /^(.+)\.md$/.exec(name)?.[1] ?? []);
  return ['README', ...pages].flatMap((page) => {
    let heading;
    return [...pageText(page).matchAll(/^```(\w*)\n(.*?)^```|^#+ ([^\n]*)/gms)].flatMap(
      ([, language, source, title]) => {
        heading = title ?? heading;
        return language === 'js' ? [[page, heading, source]] : [];
      },
    );
  });
}

module.exports = { sectionOf, codeIn, allScripts };
