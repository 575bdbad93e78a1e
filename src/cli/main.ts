#!/usr/bin/env node
import { runCommandLine } from './program.js';

// A reader that has gone away shows as a failed write, where it is dealt with.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
await runCommandLine(process.argv.slice(2));
