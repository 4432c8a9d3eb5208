import { styleText } from 'node:util';

/** Control characters, line separators, and the marks that reorder text. */
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

/** Escapes as JSON does, so a JSON text stays valid. */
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

export function printWarning(message: string): void {
  process.stderr.write(`warning: ${printable(message)}\n`);
}

export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), UNITS.length - 1);
  return `${power === 0 ? bytes : (bytes / 1024 ** power).toFixed(1)} ${UNITS[power] ?? ''}`;
}

export function count(amount: number, noun: string): string {
  return `${amount.toLocaleString('en')} ${noun}${amount === 1 ? '' : 's'}`;
}

/** The first row is the heading. Figures are aligned. The last column holds names, which need no known width there. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const widths = (rows[0] ?? [])
    .slice(0, -1)
    .map((_, column) => rows.reduce((width, row) => Math.max(width, row[column]?.length ?? 0), 0));
  return rows.map((row, position) => {
    const line = printable(row.map((cell, column) => cell.padStart(widths[column] ?? 0)).join('  '));
    return position === 0 ? colorize('bold', line) : line;
  });
}
