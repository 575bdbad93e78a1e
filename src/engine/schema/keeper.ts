import { ConfigError, ReplayError, WeirError } from '../../base/errors.js';
import type { Logger } from '../../base/log.js';
import type { ReadOnlySink } from '../../contracts/sink.js';
import type { Partition } from '../../contracts/source.js';
import type { Field, Schema } from '../../types/data-types.js';
import { formatSchema } from '../../types/ddl.js';
import type { Assembly, DecodePlan } from '../assembly.js';
import type { Checkpoint, SchemaOffer } from '../checkpoint.js';
import { difference, excess, showField } from './changes.js';
import { type Inferred, inferSchema } from './inference.js';

/** The schema has changed. The batch is aborted, and read again once the sinks have been opened with the new one. */
export class SchemaGrew extends ReplayError {}

interface NamedSink {
  readonly name: string;
  readonly sink: ReadOnlySink;
}

/** Chooses the schema, and checks its changes: the user's between runs, and those of the writer's schema in a run. */
export class SchemaKeeper {
  private chosen: { schema: Schema; plan: DecodePlan } | undefined;
  private newColumns: readonly Field[] = [];
  private isWaiting = false;
  private isStored = false;

  constructor(
    private readonly parts: Omit<Assembly, 'sinks' | 'deadLetters'>,
    private readonly checkpoint: Checkpoint,
    private readonly log: Logger,
  ) {}

  get hasSchema(): boolean {
    return this.chosen !== undefined;
  }

  /** The schema to store, until `agreeOn`. The sinks are opened first, so that a schema they refuse is never stored. */
  get offer(): SchemaOffer | undefined {
    const chosen = this.isStored ? undefined : this.chosen;
    return chosen && { schema: chosen.schema, rows: chosen.plan.schema, isInferred: !this.parts.schema };
  }

  /** Undefined while there is nothing to infer a schema from. */
  async current(partitions: readonly Partition[], sinks: readonly NamedSink[]): Promise<DecodePlan | undefined> {
    if (this.chosen) return this.newColumns.length === 0 ? this.chosen.plan : this.take(await this.grow());
    const stored = await this.checkpoint.readSchema();
    const schema = this.parts.schema ?? (await this.infer(stored.schema, partitions, sinks));
    const plan = schema && this.take(schema);
    if (plan && stored.rows) this.checkChange(stored.rows, plan.schema);
    return plan;
  }

  /** Takes the schema that the checkpoint holds after the offer. Throws a SchemaGrew if the two differ. */
  agreeOn(stored: Schema | undefined): void {
    this.isStored = !stored || !this.chosen || formatSchema(stored) === formatSchema(this.chosen.schema);
    if (!stored || this.isStored) return;
    this.announce({ schema: stored, origin: 'the checkpoint, where another worker has just put it' });
    this.take(stored);
    throw new SchemaGrew('another worker has inferred the schema');
  }

  private take(schema: Schema): DecodePlan {
    this.newColumns = [];
    this.chosen = {
      schema,
      plan: this.parts.planDecoding(schema, (writerSchema) => this.onWriterSchema(schema, writerSchema)),
    };
    return this.chosen.plan;
  }

  private async infer(
    stored: Schema | undefined,
    partitions: readonly Partition[],
    sinks: readonly NamedSink[],
  ): Promise<Schema | undefined> {
    const { source, format, inheritedSchema } = this.parts;
    const known = stored ?? inheritedSchema;
    const inferred = known
      ? { schema: known, origin: 'the checkpoint' }
      : await inferSchema(source, format, partitions, () => this.fromTable(sinks));
    if (!inferred) return this.wait(partitions);
    this.announce(inferred);
    return inferred.schema;
  }

  private announce({ schema, origin }: Inferred): void {
    this.log('info', `the schema, taken from ${origin}, is: ${formatSchema(schema)}`, { schema: formatSchema(schema) });
  }

  private async wait(partitions: readonly Partition[]): Promise<undefined> {
    if (this.isWaiting) return;
    await this.checkpoint.reserveStarts(partitions);
    this.log('info', 'the source holds no record yet to take a schema from');
    this.isWaiting = true;
  }

  private async fromTable(sinks: readonly NamedSink[]): Promise<Inferred | undefined> {
    for (const { name, sink } of this.parts.hasTransforms ? [] : sinks) {
      try {
        const schema = await sink.tableSchema?.();
        if (schema) return { schema, origin: `the table of the sink ${name}` };
      } catch (error) {
        if (error instanceof WeirError) error.message = `sink ${name}: ${error.message}`;
        throw error;
      }
    }
    return undefined;
  }

  private checkChange(before: Schema, after: Schema): void {
    const { added, others } = difference(before, after);
    if (this.parts.evolve && others.length > 0) {
      const remedy = 'Undo that, or alter the tables yourself and run once without evolve.';
      throw new ConfigError(
        `evolve only adds columns, but the schema has other changes since the last run:\n${list(others)}\n${remedy}`,
      );
    }
    const changes = [...added.map((field) => `${showField(field)} is new`), ...others];
    if (changes.length > 0)
      this.log(this.parts.evolve ? 'info' : 'warn', `the schema has changed since the last run: ${changes.join('; ')}`);
  }

  private onWriterSchema(schema: Schema, writerSchema: Schema): void {
    if (this.parts.schema || !this.parts.evolve) return;
    const { added, others } = excess(schema, writerSchema);
    if (others.length > 0) {
      const remedy =
        'Alter the tables yourself, and give the pipeline a schema that holds both for one run without evolve.';
      throw new WeirError(
        `evolve only adds columns, but the records' schema has other changes:\n${list(others)}\n${remedy}`,
      );
    }
    if (added.length === 0) return;
    this.newColumns = added;
    throw new SchemaGrew('the records have new columns');
  }

  /** Another worker may have stored these columns already, or further ones. */
  private async grow(): Promise<Schema> {
    const wanted: Schema = { kind: 'struct', fields: this.newColumns };
    const schema = await this.checkpoint.changeSchema((stored) => {
      if (!stored) throw new WeirError('the checkpoint was deleted while the pipeline ran. Start it again.');
      return { ...stored, fields: [...stored.fields, ...excess(stored, wanted).added] };
    });
    this.log('info', `the records have new columns: ${formatSchema(wanted)}`, { schema: formatSchema(schema) });
    return schema;
  }
}

function list(items: readonly string[]): string {
  return items.map((item) => `  ${item}`).join('\n');
}
