#!/usr/bin/env node
import { main } from './program';

// A reader that has gone, such as `head`, is no reason to stop the work.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

void main(process.argv).then((exitCode) => (process.exitCode = exitCode));
