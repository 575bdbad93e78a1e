// All that a run does before its first commit, as far as that leaves no trace.
import { ConfigError } from '../../base/errors.js';
import { groupBy } from '../../base/lists.js';
import { counted, whole } from '../../base/words.js';
import type { BadRecord, Chunk } from '../../contracts/format.js';
import { addLosses, LossNotices, noLosses } from '../../contracts/losses.js';
import { describeOrigin, originOf } from '../../contracts/origin.js';
import { BAD_RECORD_REMEDY, refusedIn, showFault, topicsOf } from '../../contracts/records.js';
import type { Rehearsal } from '../../contracts/sink.js';
import type { DecodePlan } from '../../engine/assembly.js';
import { SchemaGrew } from '../../engine/schema/keeper.js';
import type { Field, Schema } from '../../types/data-types.js';
import { formatSchema } from '../../types/ddl.js';
import { reportDataLoss } from '../snapshot/data-loss.js';
import type { Problem } from '../snapshot/diagnostics.js';
import { emptyCheck, findingsFor, type PartCheck } from '../snapshot/part-check.js';
import type { PipelineSnapshot, SinkSnapshot } from '../snapshot/snapshot.js';
import { decodeSample, isAhead, takeSample } from './sample.js';

export interface Check {
  readonly pipeline: string;
  readonly ok: boolean;
  /** The schema of the rows that the sinks get. */
  readonly schema: string | null;
  readonly parts: readonly (PartCheck & { readonly ok: boolean })[];
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
  readonly problems: readonly Problem[];
}

export class Checker {
  private plan: DecodePlan | undefined;
  private chunks: readonly Chunk[] = [];
  private readonly losses = noLosses();

  constructor(private readonly snapshot: PipelineSnapshot) {}

  async run(): Promise<Check> {
    const { snapshot } = this;
    const { parts, diagnostics } = snapshot;
    const [source, schema, checkpoint, letters] = ['source', 'schema', 'checkpoint', 'dead letters'].map(emptyCheck);
    const sinks = snapshot.sinks.map(({ part }) => emptyCheck(part));
    const rows = async (): Promise<void> => {
      await this.checkRecords(source, schema);
      await Promise.all(
        snapshot.sinks.map((sink, at) => this.unlessFailed(sinks[at], () => this.checkSink(sink, sinks[at]))),
      );
    };
    await Promise.all([
      rows(),
      this.unlessFailed(checkpoint, () => this.checkCheckpoint(checkpoint)),
      this.unlessFailed(letters, () => this.checkDeadLetters(letters)),
    ]);
    for (const sink of sinks) await diagnostics.attempt(sink.part, () => refuseSharing(sink, sinks));
    new LossNotices(diagnostics.log).add(this.losses);
    reportDataLoss(snapshot);
    return {
      pipeline: parts.name,
      ok: diagnostics.problems.length === 0,
      schema: this.plan ? formatSchema(this.plan.schema) : null,
      parts: [source, schema, checkpoint, letters, ...sinks].map((part) => ({
        ...part,
        ok: !diagnostics.hasFailed(part.part),
      })),
      notes: diagnostics.notes,
      warnings: diagnostics.warnings,
      problems: diagnostics.problems,
    };
  }

  private async unlessFailed({ part }: PartCheck, work: () => Promise<unknown>): Promise<void> {
    const { diagnostics } = this.snapshot;
    if (!diagnostics.hasFailed(part)) await diagnostics.attempt(part, work);
  }

  /** The sinks are checked against a schema that is known, even if the source or the checkpoint is not there. */
  private async checkRecords(source: PartCheck, schema: PartCheck): Promise<void> {
    const { parts, diagnostics, partitions, storedSchema, schemas } = this.snapshot;
    const sinks = this.snapshot.sinks.filter(({ part }) => !diagnostics.hasFailed(part));
    const known = parts.schema ?? storedSchema;
    const choose = async (): Promise<void> => void (this.plan = await schemas.current(partitions, sinks));
    if (!diagnostics.hasFailed('checkpoint') && (known || !diagnostics.hasFailed('source')))
      await diagnostics.attempt('schema', choose);
    if (known && !this.plan) this.plan = await diagnostics.attempt('schema', () => parts.planDecoding(known, () => {}));

    if (parts.source.group) source.untried.push(`joining the group ${parts.source.group.name}`);
    if (diagnostics.hasFailed('source')) source.untried.push('the format, and any registry');
    else source.summary = counted(partitions.length, 'partition');
    await this.unlessFailed(source, () => this.checkSample(source, choose));
    const origin = parts.schema ? 'the config' : storedSchema ? 'the checkpoint' : 'inference';
    if (this.plan) schema.summary = `${counted(this.plan.schema.fields.length, 'column')}, from ${origin}`;
    else schema.untried.push('the tables and the records, since there is no schema yet');
  }

  private async checkSample(check: PartCheck, chooseSchema: () => Promise<void>): Promise<void> {
    const { snapshot } = this;
    const sample = await takeSample(snapshot);
    const topics = topicsOf(snapshot.partitions.map(({ id }) => id));
    // Decoding a record tries the registry. Without a record, the registry is asked for the topics' schemas.
    if (sample.length === 0) await snapshot.parts.format.writerSchemas?.([], topics);
    while (this.plan) {
      try {
        this.chunks = await decodeSample(this.plan.decoder, sample);
        const records = sample.reduce((sum, { count }) => sum + count, 0);
        check.summary += records > 0 ? `, ${counted(records, 'record')} sampled` : ', no record to sample';
        break;
      } catch (error) {
        if (!(error instanceof SchemaGrew)) throw error;
        await chooseSchema();
      }
    }
    for (const { losses } of this.chunks) addLosses(this.losses, losses);
    const bad = this.chunks.flatMap((chunk) => chunk.bad);
    this.reportBad(check, snapshot.sinks, bad, 'cannot be read');
  }

  private async checkSink(named: SinkSnapshot, check: PartCheck): Promise<void> {
    const { sink } = named;
    const schema = this.plan?.schema;
    if (!schema || !sink.rehearse) {
      await sink.tableSchema?.();
      check.untried.push(schema ? 'the table and the values, since this kind of sink has no rehearsal' : 'the table');
      return;
    }
    const rehearsal = await sink.rehearse(schema, findingsFor(check, this.snapshot.diagnostics));
    check.summary = rehearsal.destination;
    check.guarantee = rehearsal.guarantee;
    check.losses.push(...lossesIn(schema, rehearsal));
    const refused = this.chunks.flatMap((chunk) => {
      const { rejected = [], fractionDigits = 0 } = (chunk.rows.numRows > 0 && rehearsal.screen?.(chunk.rows)) || {};
      this.losses.fractionDigits += fractionDigits;
      return refusedIn(chunk, rejected);
    });
    this.reportBad(check, [named], refused, 'cannot be held');
  }

  /** Bad records are a problem if they would stop a run, and otherwise a warning. */
  private reportBad(
    { part }: PartCheck,
    sinks: readonly SinkSnapshot[],
    bad: readonly BadRecord[],
    fault: string,
  ): void {
    if (bad.length === 0) return;
    const { diagnostics, parts } = this.snapshot;
    const ahead = bad.find((record) => isAhead(sinks, record));
    const example = ahead ?? bad[0];
    const problem = `${whole(bad.length)} of the sampled records ${fault} ${showFault(describeOrigin(originOf(example)), example)}`;
    if (parts.deadLetters) diagnostics.log('warn', `${part}: ${problem}. Such records become dead letters`);
    else if (!ahead) diagnostics.log('warn', `${part}: ${problem}. Another such record would stop a run`);
    else diagnostics.add(part, `${problem}. ${BAD_RECORD_REMEDY}`);
  }

  private async checkCheckpoint(check: PartCheck): Promise<void> {
    const { view, diagnostics } = this.snapshot;
    check.summary = view.checkpointLocation;
    await view.rehearseCheckpoint(findingsFor(check, diagnostics));
  }

  private async checkDeadLetters(check: PartCheck): Promise<void> {
    const { parts, diagnostics } = this.snapshot;
    if (!parts.deadLetters) check.summary = 'none, so a bad record stops a run';
    else if (parts.deadLetters.rehearse)
      check.summary = await this.snapshot.inTime(parts.deadLetters.rehearse(findingsFor(check, diagnostics)));
    else check.untried.push('all of it, since this kind of store has no rehearsal');
  }
}

function lossesIn({ fields }: Schema, { dialect }: Rehearsal): PartCheck['losses'] {
  const lossesOf = (field: Field): readonly string[] => dialect?.fromLogical(field.type, field).losses ?? [];
  const pairs = fields.flatMap((field) => lossesOf(field).map((loss) => ({ name: field.name, loss })));
  return [...groupBy(pairs, ({ loss }) => loss)].map(([loss, all]) => ({ columns: all.map(({ name }) => name), loss }));
}

function refuseSharing(sink: PartCheck, sinks: readonly PartCheck[]): void {
  const first = sinks.find(({ summary }) => summary === sink.summary);
  if (sink.summary !== undefined && first !== sink)
    throw new ConfigError(`${first?.part} writes to ${sink.summary} too. Give each a place of its own.`);
}
