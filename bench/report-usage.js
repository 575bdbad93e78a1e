// Loaded into a worker with --import. Prints what the process used, as its last act.
import { writeSync } from 'node:fs';

process.on('exit', () => writeSync(1, JSON.stringify(process.resourceUsage())));
