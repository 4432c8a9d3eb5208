import assert from 'node:assert/strict';
import path from 'node:path';
import { findProgram, folder, pinned, run } from './tools.js';

export function assertWrk() {
  if (!findProgram('wrk')) throw new Error('wrk is missing. On Debian: sudo apt-get install wrk');
}

let seed = 0;

/** Resolves to `rate`, in requests a second, and `bytesPerSecond`. */
export async function load(port, { urls, connections = 32, script }, headers, seconds) {
  const inTurn = `local requests, turn = {}, 0
    function init() for n, url in ipairs({ "${urls.join('", "')}" }) do requests[n] = wrk.format(nil, url) end end
    function request() turn = turn % #requests + 1; return requests[turn] end`;
  // Each run of wrk would otherwise draw the same numbers.
  const lua = script ? `math.randomseed(${++seed}) ${script}` : inTurn;
  const flags = [
    ...Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]),
    ...(urls.length > 1 ? ['-s', path.join(folder({ 'load.lua': lua }), 'load.lua')] : []),
  ];
  const { output } = await run(
    pinned(1, ['wrk', '-t1', `-c${connections}`, `-d${seconds}s`, ...flags, `http://127.0.0.1:${port}${urls[0]}`]),
  );
  assert.doesNotMatch(output, /Non-2xx|Socket errors/);
  const [, amount, prefix] = /Transfer\/sec:\s*([\d.]+)(\w?)B/.exec(output);
  return {
    rate: Number(/Requests\/sec:\s*([\d.]+)/.exec(output)[1]),
    bytesPerSecond: amount * 1024 ** ['', 'K', 'M', 'G'].indexOf(prefix),
  };
}
