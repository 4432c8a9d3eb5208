// Starts one app for a setup of the table, and turns its responses into answers that can be compared.
const { isNativeError } = require('node:util').types;
const { listen } = require('../../support/http');
const { nameBody, nameEtag } = require('./site');
const { OWN_ETAG } = require('./table');

// Version 2 would print a notice about its option `hidden`.
process.env.NO_DEPRECATION = 'send';
const PEERS = { 2: require('express-static-gzip2'), 3: require('express-static-gzip') };
const EXPRESS = { 4: require('express4'), 5: require('express') };

// Inside Jest, an error from `fs` is no `instanceof Error`. The peers would then replace it, which they do nowhere else.
Object.defineProperty(Error, Symbol.hasInstance, {
  value(value) {
    return Function.prototype[Symbol.hasInstance].call(this, value) || (this === Error && isNativeError(value));
  },
});

/** The peers write to their options. */
const copy = (options) => ({ ...options, ...(options.serveStatic && { serveStatic: { ...options.serveStatic } }) });

/**
 * Returns a function from a request to its answer: the `status`, the `body` and every header but `Date`. What reaches
 * the rest of the app is answered with a header: `passed-on` has the URL, and `error` has the message.
 */
async function start(express, create, root, { options, mount = '/', appHeaders = {} }) {
  const app = express();
  app.use((req, res, next) => {
    for (const [name, value] of Object.entries(appHeaders)) res.setHeader(name, value);
    next();
  });
  app.use(mount, create(root, { ...copy(options), onWarning() {} }));
  app.use((req, res) => res.status(404).set({ 'passed-on': req.url, 'content-length': 0 }).end());
  // eslint-disable-next-line no-unused-vars -- Express knows an error handler by its four parameters
  app.use(({ status = 500, message, code = '', path = '' }, req, res, next) => {
    const details = { error: message.split(root)[0], 'error-code': code, 'error-path': encodeURI(path) };
    res.status(status).set({ ...details, 'content-length': 0 });
    res.end();
  });
  const { get } = await listen(app);

  return async function ask({ url, method, ...given }) {
    const sent = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
    for (const name in sent) {
      if (sent[name] !== OWN_ETAG) continue;
      const earlier = await get(url, { 'accept-encoding': sent['accept-encoding'] ?? '' });
      sent[name] = earlier.headers.etag ?? '"none"';
    }
    const { status, headers, raw } = await get(url, sent, method);
    const answer = { status, body: nameBody(raw), ...headers };
    if (answer.etag) answer.etag = nameEtag(answer.etag);
    delete answer.date;
    return answer;
  };
}

module.exports = { EXPRESS, PEERS, start };
