const { execFileSync, spawn } = require('node:child_process');
const path = require('node:path');
const { openPage } = require('../support/browser');
const { printedUrl } = require('../support/builds');
const { afterTest } = require('../support/cleanup');
const { PROJECT } = require('../support/files');
const { request } = require('../support/http');

const cwd = path.join(PROJECT, 'example-server');

test('the example starts, and its scripts arrive as brotli and run', async () => {
  execFileSync('npm', ['ci', '--no-audit', '--no-fund'], { cwd });
  // In a process group of its own, since npm passes no signal on to the server.
  const child = spawn('npm', ['start'], {
    cwd,
    detached: true,
    env: { ...process.env, NODE_ENV: 'production', PORT: '0' },
  });
  afterTest(() => process.kill(-child.pid));
  const url = await printedUrl(child);
  expect(url.hostname).toBe('127.0.0.1');

  const { page, codings, errors } = await openPage();
  await page.goto(url.href);
  await page.getByText('API: ok').waitFor();
  const scripts = Object.keys(codings).filter((name) => name.endsWith('.js'));
  expect(scripts.map((name) => codings[name])).toEqual(['br', 'br', 'br']);
  const row = page.locator('.asset', { hasText: 'vue' });
  expect(await row.innerText()).toMatch(/\bbr\s+\d\d\.\d KiB of \d{3}\.\d KiB/);
  const widthOf = async (selector) => (await row.locator(selector).boundingBox()).width;
  expect((await widthOf('.progress-bar')) / (await widthOf('.progress'))).toBeCloseTo(0.3, 0.7);

  await page.getByText('A client-side route').click();
  await page.reload();
  expect(await page.locator('#route').innerText()).toBe('/users/jane.doe');
  expect(errors).toEqual([]);
  for (const missing of ['/api/none', '/assets/gone.js']) expect((await request(url.port, missing)).status).toBe(404);
}, 240_000);
