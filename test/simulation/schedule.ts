// One seeded schedule: real engines under faults, then calm, and then the verdict.
import { z } from 'zod';
import type { Decoder } from '../../src/contracts/format.js';
import type { Assembly } from '../../src/engine/assembly.js';
import { RunningQuery } from '../../src/engine/query.js';
import { jsonFormat } from '../../src/formats/json/index.js';
import { parseSchema } from '../../src/types/ddl.js';
import { seededRandom } from '../support/random.js';
import { Clock } from './clock.js';
import { Coordinator } from './coordinator.js';
import { Dice, Network, type Weather } from './network.js';
import { Documents, Letters, type Mistake, StagedTable, type Table, TransactionalTable } from './servers.js';
import { type Produced, Topic } from './topic.js';

/** Virtual milliseconds of faults, and then for all records to arrive. */
const [STORM, CALM] = [800, 20_000];
const schema = parseSchema('id INT');
const format = await jsonFormat.create(jsonFormat.options.parse({}), { pipeline: 'sim', directory: '.', log() {} });

/** Making decoders, and compiling zod's checks for each short-lived worker, would take most of the time. */
const decoders: Decoder[] = [];
z.config({ jitless: true });

interface Worker {
  readonly query: RunningQuery;
  kill(): void;
}

export class Schedule implements Weather {
  readonly clock = new Clock();
  readonly dice: Dice;
  faultRate: number;
  readonly problems: string[] = [];
  private readonly topic: Topic;
  private readonly coordinator: Coordinator | undefined;
  private readonly documents: Documents;
  private readonly letters: Letters;
  private readonly tables: Table[];
  private readonly workers: Worker[] = [];
  private starts = 0;

  constructor(
    seed: number,
    readonly note: (fault: string) => void,
    mistake?: Mistake,
  ) {
    const dice = new Dice(seededRandom(seed));
    this.dice = dice;
    this.faultRate = dice.oneOf([0.02, 0.08, 0.2]);
    this.topic = new Topic(dice);
    // Without a group every worker races for every partition.
    this.coordinator = dice.chance(0.7) ? new Coordinator(this.topic, this) : undefined;
    this.documents = new Documents(mistake);
    this.letters = new Letters(mistake);
    const both = [new TransactionalTable(mistake), new StagedTable(this.documents)];
    this.tables = dice.oneOf([both, both, [both[0]], [both[1]]]);
  }

  /** Resolves to all that went wrong. */
  async run(): Promise<string[]> {
    const { clock, dice, topic } = this;
    const sometime = (count: number, event: () => void) => {
      for (let done = 0; done < count; done++) clock.after(dice.between(0, STORM - 1), event);
    };
    for (let count = dice.between(1, 3); count > 0; count--) topic.addPartition();
    for (let count = dice.between(0, 8); count > 0; count--) topic.produce();
    for (let slot = dice.between(1, 2); slot >= 0; slot--) this.start(slot);
    sometime(dice.between(2, 8), () => topic.produce());
    sometime(dice.between(0, 3), () => this.replaceWorker());
    sometime(dice.between(0, 2), () => this.coordinator?.rebalance());
    sometime(dice.between(0, 1), () => {
      topic.addPartition();
      this.coordinator?.rebalance();
    });
    await clock.runUntil(STORM);

    this.faultRate = 0;
    for (const partition of topic.ends.keys()) topic.produce(partition);
    const isComplete = () => this.tables.every((table) => this.countOf(table) >= topic.records.length);
    if (!(await clock.runUntil(STORM + CALM, isComplete)))
      this.problems.push('it did not finish once the faults had stopped');
    for (const { query } of this.workers) void query.stop();
    if (!(await clock.runUntil(clock.now() + CALM, () => this.workers.every(({ query }) => !query.isActive))))
      this.problems.push('a worker did not stop');
    // Requests that are still on their way may yet do harm.
    await clock.runUntil(clock.now() + STORM);
    this.check(topic.records, 'in the end');
    return this.problems;
  }

  private replaceWorker(): void {
    const slot = this.dice.between(0, this.workers.length - 1);
    const isKill = this.dice.chance(0.7);
    this.note(isKill ? 'worker: killed' : 'worker: stopped');
    if (isKill) this.workers[slot].kill();
    else void this.workers[slot].query.stop();
    this.start(slot);
  }

  /** Each start has limits of its own, so that replays are cut anew. A `once` worker is followed by another. */
  private start(slot: number): void {
    const { clock, dice } = this;
    const network = new Network(this);
    const member = this.coordinator?.member();
    const maxRecords = dice.oneOf([undefined, 1, 2, 5]);
    const isOnce = this.faultRate > 0 && dice.chance(0.25);
    const decoder = (decoders[this.starts++] ??= format.decoder(schema, () => {}));
    const held = [...this.topic.records];
    const parts: Assembly = {
      name: 'sim',
      schema,
      evolve: false,
      hasTransforms: false,
      format,
      source: this.topic.source(network, member?.group, () => member?.leave()),
      sinks: this.tables.map((table) => ({
        name: table.name,
        sink: table.sink(network),
        remake: async () => table.sink(network),
      })),
      checkpoints: this.documents.store(network),
      deadLetters: this.letters.store(network),
      trigger: isOnce ? { type: 'once', maxRecords } : { type: 'interval', every: 100, maxRecords },
      retry: { firstDelay: 10, maxDelay: 100, giveUpAfter: STORM + CALM },
      planDecoding: () => ({ schema, decoder }),
      restsOnCheckpoint: () => true,
    };
    const query = new RunningQuery(
      'sim',
      async () => parts,
      () => {},
      clock,
      dice.random,
    );
    const kill = () => {
      network.isCut = true;
      clock.after(dice.between(20, 300), () => member?.leave());
    };
    const worker = { query, kill };
    this.workers[slot] = worker;
    let isStopped = false;
    const stop = query.stop.bind(query);
    query.stop = () => ((isStopped = true), stop());
    query.awaitTermination().then(
      () => {
        if (isStopped || this.workers[slot] !== worker) return;
        this.check(held, 'when a once run ended');
        this.start(slot);
      },
      (error) => this.problems.push(`a worker failed: ${error.stack}`),
    );
  }

  private lettersOf({ name }: Table) {
    return this.letters.letters.filter(({ sink }) => sink === name);
  }

  private countOf(table: Table): number {
    return table.rows.length + this.lettersOf(table).length;
  }

  private check(records: readonly Produced[], when: string): void {
    for (const table of this.tables) {
      const letters = this.lettersOf(table);
      for (const { partition, offset, id, isBroken } of records) {
        const asRow = table.rows.filter((row) => row === id).length;
        const asLetter = letters.filter((letter) => letter.topic === partition && letter.offset === offset).length;
        const isBad = isBroken || table.refuses(id);
        if (asRow === Number(!isBad) && asLetter === Number(isBad)) continue;
        const verdict = asRow + asLetter === 0 ? 'lost' : asRow + asLetter > 1 ? 'repeated' : 'misplaced';
        this.problems.push(
          `${when}, record ${id} was ${verdict} in the ${table.name} table: ${asRow} rows, ${asLetter} dead letters`,
        );
      }
    }
  }
}
