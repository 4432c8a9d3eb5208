// Imitates libuv 1.49 and 1.50 on a recent Windows, where `stat` by path gives `dev: 0` and `fstat` the real device.
// Wine lacks the system call that they use for it, so the fault does not show there by itself.
const fs = require('node:fs');

const withoutDevice = (stats) => stats && Object.assign(stats, { dev: typeof stats.dev === 'bigint' ? 0n : 0 });

for (const name of ['stat', 'lstat']) {
  const [withCallback, sync, promised] = [fs[name], fs[`${name}Sync`], fs.promises[name]];
  fs[name] = (...args) =>
    withCallback(...args.slice(0, -1), (error, stats) => args.at(-1)(error, withoutDevice(stats)));
  fs[`${name}Sync`] = (...args) => withoutDevice(sync(...args));
  fs.promises[name] = (...args) => promised(...args).then(withoutDevice);
}
