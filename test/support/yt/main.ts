// Runs the stand-in until SIGTERM. The folder only marks the command line, by which a Daemon knows its process.
import { YtStandIn } from './stand-in.js';

const [folder, port, ...flags] = process.argv.slice(2);

if (!folder || !/^\d+$/.test(port ?? '') || flags.some((flag) => flag !== '--discard-rows')) {
  console.error('Usage: main.ts FOLDER PORT [--discard-rows]');
  process.exitCode = 2;
} else {
  const standIn = await YtStandIn.start({ port: Number(port), discardRows: flags.length > 0 });
  // Nothing can read the log of requests here, so it must not grow.
  setInterval(() => standIn.requests.splice(0), 10_000).unref();
  for (const signal of ['SIGINT', 'SIGTERM'] as const) process.once(signal, () => void standIn.close());
  console.log(`Listening on ${standIn.url}`);
}
