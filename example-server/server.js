import express from 'express';
import expressStaticGzip from 'serve-precompressed';

const app = express();

app.get('/api/health', (req, res) => res.json({ status: 'ok', uptimeSeconds: Math.round(process.uptime()) }));

app.use(
  expressStaticGzip(new URL('dist', import.meta.url), {
    preset: 'vite',
    fallback: { exclude: /^\/api(\/|$)/, anyAccept: true },
  }),
);

const server = app.listen(Number(process.env.PORT || 3000), '127.0.0.1', (error) => {
  if (!error) return console.log(`The example is at http://127.0.0.1:${server.address().port}/`);
  console.error(`${error.message}. Set PORT to a free port.`);
  process.exitCode = 1;
});
