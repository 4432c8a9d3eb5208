import { styleText } from 'node:util';
import stringWidth from 'string-width';

/** Control characters, line separators, and the marks that reorder text. */
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

/** In JSON's notation, so it also suits a JSON text. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function supportsAnsi(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY && process.env.TERM !== 'dumb';
}

export function colorize(
  style: 'bold' | 'dim' | 'green' | 'red',
  text: string,
  stream: NodeJS.WriteStream = process.stdout,
) {
  return supportsAnsi(stream) && !process.env.NO_COLOR ? styleText(style, text, { validateStream: false }) : text;
}

export function printError(message: string): void {
  process.stderr.write(`${colorize('red', 'error:', process.stderr)} ${printable(message)}\n`);
}

export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1);
  return `${power === 0 ? bytes : (bytes / 1024 ** power).toFixed(1)} ${UNITS[power] ?? ''}`;
}

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString('en')} ${noun}${amount === 1 ? '' : 's'}`;
}

/** The first row is the heading. The first column is a name, which loses its beginning in a narrow terminal. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const cells = rows.map((row) => row.map(printable));
  const [longestName = 0, ...widths] = (cells[0] ?? []).map((_, column) =>
    cells.reduce((width, row) => Math.max(width, widthOf(row[column] ?? '')), 0),
  );
  const columns = (process.stdout.isTTY && process.stdout.columns) || Infinity;
  const nameWidth = Math.min(longestName, Math.max(16, columns - widths.reduce((sum, width) => sum + width + 2, 0)));

  return cells.map(([name = '', ...figures], position) => {
    const shown = truncateStart(name, nameWidth);
    const padded = figures.map((figure, column) => padding(figure, widths[column] ?? 0) + figure);
    const line = [shown + padding(shown, nameWidth), ...padded].join('  ');
    return position === 0 ? colorize('bold', line) : line;
  });
}

/** In terminal columns, of which a Chinese or Japanese character takes two. macOS may store accents separately. */
function widthOf(text: string): number {
  return stringWidth(text.normalize());
}

function padding(text: string, width: number): string {
  return ' '.repeat(Math.max(0, width - widthOf(text)));
}

function truncateStart(text: string, width: number): string {
  if (widthOf(text) <= width) return text;
  const characters = Array.from(new Intl.Segmenter().segment(text), ({ segment }) => segment);
  while (widthOf(characters.join('')) > width - 1) characters.shift();
  return `…${characters.join('')}`;
}
