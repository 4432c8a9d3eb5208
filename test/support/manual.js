// Reads the manual, so that what is tested is what people copy.
const { PROJECT, read } = require('./files');

const sectionOf = (page, heading) =>
  `${read(PROJECT, `docs/${page}.md`)}`.split(`## ${heading}\n`)[1].split('\n## ')[0];

/** The first code block in that language below a heading. */
const codeIn = (page, heading, language = 'js') =>
  RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 's').exec(sectionOf(page, heading))[1];

/** The rows of the table below a heading, as lists of cells. */
const rowsIn = (page, heading) =>
  sectionOf(page, heading)
    .match(/^\|.*\|$/gm)
    .slice(2)
    .map((line) =>
      line
        .split('|')
        .slice(1, -1)
        .map((cell) => cell.trim().replaceAll('`', '')),
    );

module.exports = { sectionOf, codeIn, rowsIn };
