import fs from 'node:fs';
import { here } from './tools.js';

export const fromNpm = (name) => fs.readFileSync(here(`node_modules/${name}`));

/** Pieces of a real bundle, with sizes spread evenly from `smallest` to `largest`. */
export function slices(count, smallest, largest) {
  const source = fromNpm('echarts/dist/echarts.js');
  return Array.from({ length: count }, (_, n) => {
    const size = Math.round(smallest + ((largest - smallest) * n) / Math.max(1, count - 1));
    const start = Math.floor(((source.length - largest) * n) / count);
    return source.subarray(start, start + size);
  });
}
