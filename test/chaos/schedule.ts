import { appendFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { seededRandom } from '../support/random.js';
import { KINDS, type Kind } from './faults.js';
import { type Rig, STALL_TIMEOUT } from './rig.js';
import { printTable } from './table.js';

/** How many faults may have each thing at once. Kafka promises nothing with two of three brokers down. */
const ROOM: Record<Kind['needs'], number> = { workers: 2, network: 3, kafka: 1, sink: 1, disk: 1 };
/** How far a fault may jump the queue when those before it have no room. */
const LOOKAHEAD = 12;
const MEAN_PAUSE = 600;

interface Planned {
  readonly kind: Kind;
  readonly random: () => number;
}

interface Fired {
  readonly kind: Kind;
  readonly isInBatch: boolean;
  readonly overlaps: boolean;
}

/** Every kind once, the rest by weight, and all shuffled. */
export function plan(count: number, seed: number): Planned[] {
  const random = seededRandom(seed);
  const deck = KINDS.flatMap((kind) => Array<Kind>(kind.weight).fill(kind));
  const kinds = [...KINDS];
  while (kinds.length < count) kinds.push(deck[Math.floor(random() * deck.length)]);
  return kinds
    .map((kind) => ({ kind, rank: random(), random: seededRandom(Math.floor(random() * 2 ** 32)) }))
    .sort((a, b) => a.rank - b.rank);
}

/** Fires each planned fault, several at a time. One that is not shown to have fired is tried again. */
export async function attack(rig: Rig, planned: readonly Planned[], log: string): Promise<void> {
  const waiting = [...planned];
  const active = new Set<Planned>();
  const lasting = new Set<Planned>();
  const fired: Fired[] = [];
  let lastFiredAt = Date.now();
  const note = (text: string) => appendFileSync(log, `${new Date().toISOString()} ${text}\n`);

  const attempt = async (fault: Planned): Promise<void> => {
    const { kind, random } = fault;
    let moment: Omit<Fired, 'kind'> | undefined;
    const hasFired = await kind.fire({
      rig,
      random,
      struck(detail, worker) {
        const isInBatch = (worker ? [worker] : [...rig.workers]).some((aimedAt) => aimedAt.isInBatch);
        moment = { isInBatch, overlaps: lasting.size > 0 };
        lasting.add(fault);
        note(`${kind.name} (${worker?.name ?? 'any worker'}, ${detail})`);
      },
    });
    for (const set of [active, lasting]) set.delete(fault);
    note(`${kind.name}: ${hasFired ? 'fired' : 'missed'}`);
    if (!hasFired || !moment) return void waiting.unshift(fault);
    lastFiredAt = Date.now();
    if (fired.push({ kind, ...moment }) % 25 === 0) console.error(`${fired.length} faults have fired`);
  };
  const hasRoom = ({ kind: { needs } }: Planned) =>
    [...active].filter(({ kind }) => kind.needs === needs).length < ROOM[needs];

  while (waiting.length + active.size > 0) {
    if (Date.now() - lastFiredAt > 2 * STALL_TIMEOUT)
      rig.problems.push(
        `could not fire: ${[...active, ...waiting]
          .map(({ kind }) => kind.name)
          .slice(0, 5)
          .join('; ')}`,
      );
    if (rig.problems.length > 0) waiting.length = 0;
    const next = waiting.slice(0, LOOKAHEAD).find(hasRoom);
    if (next) {
      waiting.splice(waiting.indexOf(next), 1);
      active.add(next);
      void attempt(next);
    }
    await delay(next ? next.random() * 2 * MEAN_PAUSE : 50);
  }

  const counts = (some: readonly Fired[]) => [
    some.length,
    some.filter(({ isInBatch }) => isInBatch).length,
    some.filter(({ overlaps }) => overlaps).length,
  ];
  printTable(
    ['fault', 'fired', 'in a batch', 'during another'],
    [
      ...KINDS.map((kind) => [kind.name, ...counts(fired.filter((fault) => fault.kind === kind))]),
      ['all', ...counts(fired)],
    ],
  );
}
