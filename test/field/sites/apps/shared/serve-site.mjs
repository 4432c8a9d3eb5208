// Takes the middleware's options as JSON, and its mount.
// Prints the port, each answer and the end of each refresh, as lines of JSON.
import express from 'express';
import expressStaticGzip from 'serve-precompressed';

const print = (event) => console.log(JSON.stringify(event));

const files = expressStaticGzip('current', JSON.parse(process.argv[2]));
process.on('SIGHUP', () => files.refresh().then(() => print({ isRefreshed: true })));

const server = express()
  .use(process.argv[3], files)
  .listen(0, '127.0.0.1', () => print({ port: server.address().port }));
server.prependListener('request', ({ url }, res) =>
  res.on('finish', () => print({ url, status: res.statusCode, headers: res.getHeaders() })),
);
