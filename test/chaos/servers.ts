import { join } from 'node:path';
import { Azurite, KustoStandIn } from '../support/kusto/stand-in.js';
import { freePort } from '../support/stack/daemon.js';
import { KafkaServer } from '../support/stack/kafka-server.js';
import { SqlServer } from '../support/stack/sql-server.js';
import { YtStandIn } from '../support/yt/stand-in.js';
import { type Disk, smallDisk } from './disk.js';
import { Link } from './link.js';

/** Of the pipeline, its topic, its group and its tables. */
export const NAME = 'chaos';
export const YT_PATHS = { yt: `//tmp/${NAME}`, 'yt-queue': `//tmp/${NAME}_queue` };

export interface Servers {
  readonly brokers: readonly KafkaServer[];
  readonly sql: SqlServer;
  readonly kusto: KustoStandIn;
  /** To Azurite's blobs, queues and tables. Kusto hands out their addresses, so all workers share these links. */
  readonly storage: readonly Link[];
  readonly yt: YtStandIn;
  readonly disk: Disk;
  readonly lake: string;
  readonly deadLetters: string;
}

/** Starts empty servers on free loopback ports. */
export async function startServers(folder: string, brokerCount: 1 | 3): Promise<Servers> {
  const brokers =
    brokerCount === 3
      ? await KafkaServer.cluster(folder)
      : [new KafkaServer({ folder: join(folder, 'kafka'), port: await freePort(), controllerPort: await freePort() })];
  const sql = new SqlServer(join(folder, 'sql'), await freePort());
  const [{ kusto, storage }, yt, disk] = await Promise.all([
    startKusto(join(folder, 'kusto')),
    YtStandIn.start({}),
    smallDisk(join(folder, 'disk')),
    ...[...brokers, sql].map((daemon) => daemon.start()),
  ]);
  // Nothing reads these logs, and they would grow for ever.
  setInterval(() => [kusto, yt].map(({ requests }) => requests.splice(0)), 10_000).unref();
  const [lake, deadLetters] = ['lake', 'dead-letters'].map((name) => join(disk.path, name));
  return { brokers, sql, kusto, storage, yt, disk, lake, deadLetters };
}

async function startKusto(folder: string): Promise<Pick<Servers, 'kusto' | 'storage'>> {
  const azurite = await Azurite.start({ folder });
  const { urls } = azurite;
  const storage = [];
  for (const service of ['blob', 'queue', 'table'] as const) {
    const link = await Link.to(urls[service]);
    urls[service] = link.reroute(urls[service]);
    storage.push(link);
  }
  const kusto = await KustoStandIn.start({ folder, azurite });
  kusto.settings.pollMs = 200;
  return { kusto, storage };
}
