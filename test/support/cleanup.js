const cleanups = [];

/** Runs `cleanup` when the current test ends, last added first. */
exports.afterTest = (cleanup) => cleanups.push(cleanup);

exports.runCleanups = async () => {
  while (cleanups.length > 0) await cleanups.pop()();
};
