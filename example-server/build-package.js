// The example uses the package in the folder above. An app that installs it from npm needs no such step.
import { execSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const cwd = new URL('..', import.meta.url);
const lacks = (path) => !existsSync(new URL(path, cwd));

if (lacks('node_modules/typescript')) execSync('npm ci --include=dev --ignore-scripts', { cwd, stdio: 'inherit' });
if (lacks('dist/index.js')) execSync('npm run build', { cwd, stdio: 'inherit' });
