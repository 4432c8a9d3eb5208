import { OURS } from './contenders.js';
import { whole } from './tools.js';

const COLOURS = {
  ceiling: '#c5cad1',
  [OURS]: '#198754',
  st: '#6c7f99',
  sirv: '#6c7f99',
  'express-static-gzip': '#6c7f99',
};
const [WIDTH, LEFT, LONGEST_BAR, LINE] = [720, 170, 470, 22];

/** One group of bars for each row, each to its own scale. */
export function drawChart(rows) {
  let y = 30;
  const parts = [`<text x="20" y="${y}" font-size="16" font-weight="600">Requests per second in Express 5</text>`];
  for (const { name, measured } of rows) {
    parts.push(`<text x="20" y="${(y += LINE * 1.6)}" font-weight="600">${name}</text>`);
    const fastest = Math.max(...Object.keys(COLOURS).map((contender) => measured[contender].rate));
    for (const [contender, colour] of Object.entries(COLOURS)) {
      const length = Math.round((LONGEST_BAR * measured[contender].rate) / fastest);
      y = Math.round(y + LINE);
      parts.push(
        `<text x="${LEFT - 10}" y="${y}" text-anchor="end">${contender}</text>`,
        `<rect x="${LEFT}" y="${y - 13}" width="${length}" height="17" rx="3" fill="${colour}"/>`,
        `<text x="${LEFT + length + 8}" y="${y}">${whole(measured[contender].rate)}</text>`,
      );
    }
  }
  const style = 'font-family="system-ui, sans-serif" font-size="13" fill="#212529"';
  const frame = `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${y + 24}" width="${WIDTH}" ${style}>`;
  return [frame, '<rect width="100%" height="100%" rx="8" fill="#fff"/>', ...parts, '</svg>\n'].join('\n');
}
