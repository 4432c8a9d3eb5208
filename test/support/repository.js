const fs = require('node:fs');
const path = require('node:path');
const { folder, PROJECT } = require('./files');
const { run } = require('./install');

const SOURCES = [
  '.gitignore',
  '.npmrc',
  'package.json',
  'package-lock.json',
  'rolldown.config.mjs',
  'tsconfig.json',
  'src',
];

/** A git repository of the package's source as it is now, with nothing installed or built. */
function sourceRepository() {
  const root = folder();
  for (const name of SOURCES) fs.cpSync(path.join(PROJECT, name), path.join(root, name), { recursive: true });
  const git = (...args) => run(root, 'git', '-c', 'user.name=test', '-c', 'user.email=test@localhost', ...args);
  git('init');
  git('add', '.');
  git('commit', '--no-gpg-sign', '-m', 'Source alone');
  return root;
}

module.exports = { sourceRepository };
