#!/usr/bin/env node
import { main } from './program';

// A closed pipe, as with `| head`, must not stop the run.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

void main(process.argv).then((exitCode) => (process.exitCode = exitCode));
