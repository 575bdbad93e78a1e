import { z } from 'zod';
import { ConfigError, messageOf, WeirError } from '../base/errors.js';
import type { VersionedDocument } from '../contracts/checkpoint.js';
import type { DataLoss } from '../contracts/losses.js';
import { type Partition, type Positions, partitionIdentity, partitionName } from '../contracts/source.js';
import { StoredState, storedPositions } from '../storage/stored-state.js';
import type { Schema } from '../types/data-types.js';
import { formatSchema, parseSchema } from '../types/ddl.js';
import type { Assembly } from './assembly.js';

const FORMAT_VERSION = 1;

const STORED = z.object({
  pipeline: z.string(),
  /** Empty until there is one. */
  schema: z.string(),
  /** The schema of the rows that the sinks get, if transforms change it. */
  rows: z.string().optional(),
  /** The starts that were resolved while the pipeline waited for a schema. */
  reserved: storedPositions.optional(),
  sinks: z.array(z.object({ name: z.string(), starts: storedPositions })),
});
type Stored = z.output<typeof STORED>;

export interface StoredSchemas {
  /** Of the records. */
  readonly schema: Schema | undefined;
  /** Of what the sinks get. */
  readonly rows: Schema | undefined;
}

export interface SinkPositions {
  readonly name: string;
  readonly committed: Positions;
}

/** A schema to store. An inferred one gives way to any that is stored already. The user's replaces that. */
export interface SchemaOffer {
  readonly schema: Schema;
  readonly rows: Schema;
  readonly isInferred: boolean;
}

/** The schema, and where each sink starts in each partition. Both are stored before any row is written. */
export class Checkpoint {
  private readonly state: StoredState<Stored>;

  constructor(
    private readonly parts: Pick<Assembly, 'name' | 'source' | 'checkpoints'>,
    private readonly dataLoss: DataLoss,
  ) {
    this.state = stateIn(parts.checkpoints.document('pipeline'));
  }

  async readSchema(): Promise<StoredSchemas> {
    return this.schemasIn(this.own(await this.state.read()));
  }

  /** Stores what `change` makes of the stored schema, and returns that. */
  async changeSchema(change: (stored: Schema | undefined) => Schema): Promise<Schema> {
    const changed = await this.update((stored) => {
      const schema = formatSchema(change(this.schemasIn(stored).schema));
      return schema === stored.schema ? stored : { ...stored, schema };
    });
    return this.schemasIn(changed).schema as Schema;
  }

  /** Resolves the configured start now, for a pipeline that cannot open its sinks until records have come. */
  async reserveStarts(partitions: readonly Partition[]): Promise<void> {
    const reserved = Object.fromEntries(await this.parts.source.resolve('start', partitions));
    await this.update((stored) => (stored.reserved || stored.sinks.length > 0 ? stored : { ...stored, reserved }));
  }

  /** Gives each sink a start in each partition that it lacks one for. Returns what is stored by then. */
  async storeStarts(
    partitions: readonly Partition[],
    sinks: readonly SinkPositions[],
    offer?: SchemaOffer,
  ): Promise<{ schema: Schema | undefined; startsOf: (sink: string) => Positions }> {
    const updated = await this.update((stored) =>
      this.complete(offer ? withOffer(stored, offer) : stored, partitions, sinks),
    );
    return { schema: this.schemasIn(updated).schema, startsOf: (sink) => startsIn(updated, sink) ?? new Map() };
  }

  private schemasIn({ schema, rows = schema }: Stored): StoredSchemas {
    return { schema: readDdl(schema, this.state.location), rows: readDdl(rows, this.state.location) };
  }

  private update(change: (stored: Stored) => Stored | Promise<Stored>): Promise<Stored> {
    return this.state.update((stored) => change(this.own(stored)));
  }

  private own(stored: Stored | undefined): Stored {
    const pipeline = this.parts.name;
    if (!stored || stored.pipeline === pipeline) return stored ?? { pipeline, schema: '', sinks: [] };
    const remedy = 'Give each pipeline a checkpoint of its own. A pipeline under a new name starts afresh.';
    throw new ConfigError(
      `the checkpoint at ${this.state.location} belongs to the pipeline "${stored.pipeline}". ${remedy}`,
    );
  }

  private async complete(
    stored: Stored,
    partitions: readonly Partition[],
    sinks: readonly SinkPositions[],
  ): Promise<Stored> {
    const all = new Map(stored.sinks.map(({ name, starts }) => [name, starts]));
    const unstarted = partitions.filter(({ id }) => sinks.some(({ name }) => all.get(name)?.[id] === undefined));
    if (all.size > 0 && unstarted.length === 0) return stored;
    const starts = Object.fromEntries(await this.chooseStarts(stored, unstarted, sinks));
    for (const { name } of sinks) all.set(name, { ...starts, ...all.get(name) });
    const { pipeline, schema, rows } = stored;
    return { pipeline, schema, rows, sinks: [...all].map(([name, positions]) => ({ name, starts: positions })) };
  }

  private async chooseStarts(
    stored: Stored,
    partitions: readonly Partition[],
    sinks: readonly SinkPositions[],
  ): Promise<Positions> {
    const { source } = this.parts;
    const started = lowest(stored.sinks.flatMap(({ starts }) => Object.entries(starts)));
    const committed = lowest(sinks.flatMap((sink) => [...sink.committed]));
    const known = new Set([...started.keys(), ...committed.keys()]);
    this.noteReplaced(partitions, known);
    const configured =
      stored.sinks.length > 0
        ? undefined
        : stored.reserved
          ? new Map(partitions.map(({ id }) => [id, stored.reserved?.[id] ?? 0]))
          : await source.resolve('start', partitions);
    if (configured && known.size === 0) return configured;

    const earliest = await source.resolve('earliest', partitions);
    const knownTopics = new Set([...known].map(partitionIdentity));
    const startOf = (id: string): number => {
      const first = earliest.get(id) ?? 0;
      // A partition that was added to a known topic was ours from offset 0, and anything missing there is a loss.
      if (!known.has(id)) return knownTopics.has(partitionIdentity(id)) ? 0 : first;
      // A sink that joins later, or a checkpoint that was lost: begin where the others did, or as near as can be.
      return Math.max(first, started.get(id) ?? Math.min(configured?.get(id) ?? 0, committed.get(id) ?? 0));
    };
    return new Map(partitions.map(({ id }) => [id, startOf(id)]));
  }

  private noteReplaced(partitions: readonly Partition[], known: ReadonlySet<string>): void {
    const names = new Set([...known].map(partitionName));
    const identities = new Set([...known].map(partitionIdentity));
    const replaced = partitions.filter(
      ({ id }) => names.has(partitionName(id)) && !identities.has(partitionIdentity(id)),
    );
    if (replaced.length === 0) return;
    const shown = replaced.slice(0, 3).map(({ id }) => partitionName(id));
    const which = shown.join(', ') + (replaced.length > shown.length ? ' and more' : '');
    this.dataLoss(
      this.parts.source.whenReplaced ??
        `${which}: the topic was deleted and recreated, or this is another cluster. The stored positions do not apply to it, and records of the former topic may never have been read`,
    );
  }
}

export async function storedSchema(document: VersionedDocument): Promise<Schema | undefined> {
  const stored = await stateIn(document).read();
  return stored && readDdl(stored.schema, document.location);
}

/** Undefined if the sink has never been started. */
export async function storedStarts(document: VersionedDocument, sink: string): Promise<Positions | undefined> {
  return startsIn(await stateIn(document).read(), sink);
}

function stateIn(document: VersionedDocument): StoredState<Stored> {
  return new StoredState(document, STORED, FORMAT_VERSION);
}

function startsIn(stored: Stored | undefined, sink: string): Positions | undefined {
  const starts = stored?.sinks.find(({ name }) => name === sink)?.starts;
  return starts && new Map(Object.entries(starts));
}

function withOffer(stored: Stored, offer: SchemaOffer): Stored {
  const [schema, ofRows] = [offer.schema, offer.rows].map((given) => formatSchema(given));
  const rows = ofRows === schema ? undefined : ofRows;
  const isTaken = offer.isInferred && stored.schema !== '' && stored.schema !== schema;
  return isTaken || (schema === stored.schema && rows === stored.rows) ? stored : { ...stored, schema, rows };
}

function readDdl(schema: string, location: string): Schema | undefined {
  try {
    return schema === '' ? undefined : parseSchema(schema);
  } catch (error) {
    const remedy = 'If it names a type of your own, register that first. Otherwise restore it from a backup.';
    throw new WeirError(`the schema in ${location} cannot be read (${messageOf(error)}). ${remedy}`);
  }
}

function lowest(entries: readonly (readonly [string, number])[]): Positions {
  const result = new Map<string, number>();
  for (const [partition, position] of entries)
    result.set(partition, Math.min(position, result.get(partition) ?? position));
  return result;
}
