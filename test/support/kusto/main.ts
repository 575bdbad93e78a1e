// Runs the stand-in until SIGTERM or SIGINT. It starts empty every time.
import { KustoStandIn } from './stand-in.js';

const [folder, port = '', flag, ...extra] = process.argv.slice(2);

if (!folder || !/^\d+$/.test(port) || (flag && flag !== '--discard-rows') || extra.length > 0) {
  console.error('Usage: main.ts FOLDER PORT [--discard-rows]');
  process.exitCode = 2;
} else {
  const stopped = new Promise((stop) => process.once('SIGTERM', stop).once('SIGINT', stop));
  const kusto = await KustoStandIn.start({ folder, port: Number(port), discardRows: Boolean(flag) });
  console.log(`Kusto stand-in at ${kusto.url}, database ${kusto.database}`);
  // Nobody can read the log of another process, and it would grow for ever.
  const forget = setInterval(() => kusto.requests.splice(0), 10_000);
  await stopped;
  clearInterval(forget);
  await kusto.close();
}
