import { ConfigError, ReplayError, WeirError } from '../../base/errors.js';
import type { Logger } from '../../base/log.js';
import type { Partition } from '../../contracts/source.js';
import type { Field, Schema } from '../../types/data-types.js';
import { formatSchema } from '../../types/ddl.js';
import type { Assembly, Shape } from '../assembly.js';
import type { Checkpoint, SchemaOffer } from '../checkpoint.js';
import type { Lane } from '../sink-task.js';
import { difference, excess, showField } from './changes.js';
import { type Inferred, inferSchema } from './inference.js';

/** The schema is another from now on. A batch is given up, and read again once the sinks have been opened anew. */
export class SchemaGrew extends ReplayError {}

/** Decides what the schema is, and how it may change: between runs by the user's hand, and within one by the records'. */
export class SchemaKeeper {
  private chosen: { schema: Schema; shape: Shape } | undefined;
  private newColumns: readonly Field[] = [];
  private isWaiting = false;

  constructor(
    private readonly parts: Assembly,
    private readonly checkpoint: Checkpoint,
    private readonly log: Logger,
  ) {}

  /** It is stored only once the sinks have taken it, so a run that fails before that binds no later one. */
  get offer(): SchemaOffer | undefined {
    const { chosen } = this;
    return chosen && { schema: chosen.schema, rows: chosen.shape.schema, isInferred: !this.parts.schema };
  }

  /** Undefined while there is nothing to infer a schema from. */
  async current(partitions: readonly Partition[], lanes: readonly Lane[]): Promise<Shape | undefined> {
    if (this.chosen) return this.newColumns.length === 0 ? this.chosen.shape : this.take(await this.grow());
    const stored = await this.checkpoint.readSchema();
    const schema = this.parts.schema ?? (await this.infer(stored.schema, partitions, lanes));
    const shape = schema && this.take(schema);
    if (shape && stored.rows) this.checkChange(stored.rows, shape.schema);
    return shape;
  }

  /** Takes the schema that the checkpoint holds after the offer. It throws a SchemaGrew if that is another. */
  agreeOn(stored: Schema | undefined): void {
    if (!stored || !this.chosen || formatSchema(stored) === formatSchema(this.chosen.schema)) return;
    this.announce({ schema: stored, origin: 'the checkpoint, where another worker has just put it' });
    this.take(stored);
    throw new SchemaGrew('another worker has inferred the schema');
  }

  private take(schema: Schema): Shape {
    this.newColumns = [];
    this.chosen = { schema, shape: this.parts.shape(schema, (declared) => this.onWriterSchema(schema, declared)) };
    return this.chosen.shape;
  }

  private async infer(
    stored: Schema | undefined,
    partitions: readonly Partition[],
    lanes: readonly Lane[],
  ): Promise<Schema | undefined> {
    const { source, format, inheritedSchema } = this.parts;
    const known = stored ?? inheritedSchema;
    const inferred = known
      ? { schema: known, origin: 'the checkpoint' }
      : await inferSchema(source, format, partitions, () => this.fromTable(lanes));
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

  private async fromTable(lanes: readonly Lane[]): Promise<Inferred | undefined> {
    for (const lane of this.parts.hasTransforms ? [] : lanes) {
      const schema = await lane.tableSchema();
      if (schema) return { schema, origin: `the table of the sink ${lane.name}` };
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

  private onWriterSchema(schema: Schema, declared: Schema): void {
    if (this.parts.schema || !this.parts.evolve) return;
    const { added, others } = excess(schema, declared);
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
