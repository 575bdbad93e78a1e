import { setTimeout as delay } from 'node:timers/promises';
import type { Daemon } from '../support/stack/daemon.js';
import { atStep, STEPS, type Step } from './aim.js';
import type { Connection } from './link.js';
import { eventually, type Rig, WORKERS } from './rig.js';
import { NAME } from './servers.js';
import type { LogLine, ServerName, Worker } from './worker.js';

export interface Kind {
  readonly name: string;
  /** Its share of a run. */
  readonly weight: number;
  /** What it occupies while it lasts. */
  readonly needs: 'workers' | 'network' | 'kafka' | 'sink' | 'disk';
  /** Resolves once all is mended, and tells whether the fault was shown to have fired. */
  readonly fire: (turn: Turn) => Promise<boolean | undefined>;
}

/** One try at a fault. */
export interface Turn {
  readonly rig: Rig;
  readonly random: () => number;
  /** To be called at the moment of the fault, with the worker that it is aimed at, if any. */
  readonly struck: (detail: string, worker?: Worker) => void;
}

/** Workers that a fault is dealing with. */
const taken = new WeakSet<Worker>();

const pick = <T>({ random }: Turn, choices: readonly T[]): T => choices[Math.floor(random() * choices.length)];
const show = ({ server, request }: Step) => `${server} ${request.source}`;
/** The others also occur between batches, or cannot be told apart by worker. */
const BATCH_STEPS = STEPS.filter(({ server, request, writes }) =>
  server === 'kafka' ? request.test('Fetch') : server !== 'storage' && (writes || server !== 'checkpoint'),
);

/** Waits until a worker is at some step of a batch, or just past it. With `takes`, no other fault gets that worker. */
async function midBatch(turn: Turn, takes = false): Promise<Worker | undefined> {
  const step = pick(turn, BATCH_STEPS);
  const wait = turn.random() < 0.5 ? 0 : turn.random() * 20;
  const free = [...turn.rig.workers].filter((worker) => !taken.has(worker));
  const worker = await atStep(step, free, (found) => found);
  if (!worker || taken.has(worker)) return undefined;
  if (takes) taken.add(worker);
  if (wait > 0) await delay(wait);
  turn.struck(`after ${show(step)}`, worker);
  return worker;
}

/** Runs `outage`, which is given a way to wait until a worker has logged a matching warning. */
async function witnessed(
  { rig }: Turn,
  warning: RegExp,
  outage: (isLogged: () => boolean) => Promise<unknown>,
): Promise<boolean> {
  let isLogged = false;
  const listen = ({ level, message = '' }: LogLine) => (isLogged ||= level === 'warn' && warning.test(message));
  rig.on('line', listen);
  await outage(() => isLogged);
  rig.off('line', listen);
  return isLogged;
}

async function replenish({ rig }: Turn): Promise<void> {
  if (rig.workers.size < WORKERS) await rig.addWorker();
}

async function kill(turn: Turn): Promise<boolean> {
  const worker = await midBatch(turn, true);
  worker?.signal('SIGKILL');
  const hasDied = (await worker?.exited) === 'SIGKILL';
  if (worker) await replenish(turn);
  return hasDied;
}

async function freeze(turn: Turn): Promise<boolean> {
  const { rig, random } = turn;
  const worker = await midBatch(turn, true);
  if (!worker) return false;
  worker.signal('SIGSTOP');
  const isExpelled =
    (await rig.isMember(worker).catch(() => false)) &&
    (await eventually(async () => !(await rig.isMember(worker)), 30_000));
  // Long enough, at times, for a successor to commit the very records that the sleeper holds.
  if (isExpelled) await delay(random() * 4000);
  worker.signal('SIGCONT');
  await rig.expect(`${worker.name} is back in the group`, () => rig.isMember(worker));
  taken.delete(worker);
  return isExpelled;
}

async function join(turn: Turn): Promise<boolean> {
  const { rig } = turn;
  const worker = await rig.addWorker();
  taken.add(worker);
  const hasJoined = await rig.expect(`${worker.name} joins the group`, () => rig.isMember(worker));
  turn.struck(worker.name);
  taken.delete(worker);
  return hasJoined;
}

async function leave(turn: Turn): Promise<boolean> {
  const worker = await midBatch(turn, true);
  if (!worker) return false;
  const hasLeft = await turn.rig.dismiss(worker);
  await delay(turn.random() * 2000);
  await replenish(turn);
  return hasLeft;
}

async function restart(turn: Turn, server: Daemon & { start(): Promise<void> }, signal: NodeJS.Signals) {
  const before = server.pid;
  if (before === undefined || !(await midBatch(turn))) return false;
  await server.stop(signal);
  await server.start();
  return server.pid !== before;
}

async function restartBroker(turn: Turn, signal: NodeJS.Signals): Promise<boolean> {
  const { rig } = turn;
  const hasFired = await restart(turn, pick(turn, rig.servers.brokers), signal);
  await rig.expect('all replicas are in sync', async () => {
    const { topics } = await rig.ask((admin) => admin.fetchTopicMetadata());
    return topics.every(({ partitions }) => partitions.every(({ isr, replicas }) => isr.length === replicas.length));
  });
  return hasFired;
}

async function addPartition(turn: Turn): Promise<boolean> {
  const { rig } = turn;
  if (!(await midBatch(turn))) return false;
  const count = rig.load.partitions + 1;
  const hasGrown = await rig.expect('the topic has grown', async () => {
    await rig.ask((admin) => admin.createPartitions({ topicPartitions: [{ topic: NAME, count }] })).catch(() => {});
    return (await rig.ask((admin) => admin.fetchTopicOffsets(NAME))).length === count;
  });
  rig.load.partitions = count;
  return hasGrown;
}

/** A stand-in has its data in memory, so it only goes away and comes back. */
async function outage(turn: Turn, warning: RegExp, begin: () => unknown, end: () => unknown): Promise<boolean> {
  if (!(await midBatch(turn))) return false;
  return witnessed(turn, warning, async (isLogged) => {
    await begin();
    await eventually(isLogged, 10_000, 50);
    await delay(turn.random() * 1500);
    await end();
  });
}

function kustoOutage(turn: Turn): Promise<boolean> {
  const { kusto } = turn.rig.servers;
  return outage(
    turn,
    /^sink kusto: cannot reach/,
    () => kusto.goOffline(),
    () => kusto.goOnline(),
  );
}

function ytOutage(turn: Turn): Promise<boolean> {
  const { yt } = turn.rig.servers;
  const begin = () => {
    yt.inject(() => true, { kind: 'drop' }, { times: 'always' });
    yt.expireTransactions();
  };
  return outage(turn, /^sink yt(-queue)?: cannot reach/, begin, () => yt.clearFaults());
}

function fillDisk(turn: Turn): Promise<boolean> {
  const { disk } = turn.rig.servers;
  return outage(
    turn,
    /ENOSPC/,
    () => disk.fill(),
    () => disk.free(),
  );
}

type Breakage = (connection: Connection, random: () => number) => Promise<boolean>;

/** One kind for each server. Three in four of them strike a request that writes. */
function onWire(name: string, weight: number, servers: readonly ServerName[], breakage: Breakage): Kind[] {
  return servers.map((server) => ({
    name: `${name}: ${server}`,
    weight,
    needs: 'network',
    fire(turn) {
      const writes = turn.random() < (server === 'kafka' ? 0.2 : 0.75);
      const step = pick(
        turn,
        STEPS.filter((other) => other.server === server && other.writes === writes),
      );
      return atStep(step, turn.rig.workers, (worker, connection) => {
        turn.struck(show(step), server === 'storage' ? undefined : worker);
        return breakage(connection, turn.random);
      });
    },
  }));
}

const SERVERS = ['kafka', 'singlestore', 'checkpoint', 'kusto', 'storage', 'yt'] as const;

export const KINDS: readonly Kind[] = [
  { name: 'worker killed', weight: 60, needs: 'workers', fire: kill },
  { name: 'worker frozen until expelled', weight: 36, needs: 'workers', fire: freeze },
  { name: 'worker joins', weight: 12, needs: 'workers', fire: join },
  { name: 'worker leaves', weight: 18, needs: 'workers', fire: leave },
  { name: 'broker restarted', weight: 4, needs: 'kafka', fire: (turn) => restartBroker(turn, 'SIGTERM') },
  { name: 'broker killed', weight: 6, needs: 'kafka', fire: (turn) => restartBroker(turn, 'SIGKILL') },
  { name: 'new partition', weight: 6, needs: 'kafka', fire: addPartition },
  {
    name: 'MariaDB restarted',
    weight: 6,
    needs: 'sink',
    fire: (turn) => restart(turn, turn.rig.servers.sql, 'SIGTERM'),
  },
  { name: 'MariaDB killed', weight: 8, needs: 'sink', fire: (turn) => restart(turn, turn.rig.servers.sql, 'SIGKILL') },
  { name: 'Kusto away', weight: 8, needs: 'sink', fire: kustoOutage },
  { name: 'YTsaurus away', weight: 8, needs: 'sink', fire: ytOutage },
  { name: 'disk full', weight: 16, needs: 'disk', fire: fillDisk },
  ...onWire('connection cut', 18, SERVERS, (connection, random) => connection.cut(Math.min(1, random() * 1.5))),
  ...onWire('reply dropped', 24, SERVERS, (connection, random) =>
    connection.dropReply(random() < 0.1 ? 'stay silent' : 'hang up'),
  ),
  ...onWire('request delivered late', 10, SERVERS, (connection, random) => connection.deliverLate(random() * 3000)),
];
