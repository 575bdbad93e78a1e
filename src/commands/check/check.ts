// `weir check`: all that a run does before its first commit, as far as that leaves no trace.
import { dirname } from 'node:path';
import { ConfigError } from '../../base/errors.js';
import { counted, whole } from '../../base/words.js';
import type { BadRecord, Chunk } from '../../contracts/format.js';
import { addLosses, LossNotices, noLosses } from '../../contracts/losses.js';
import { describeOrigin, originOf } from '../../contracts/origin.js';
import { BAD_RECORD_REMEDY, refusedIn, showFault, topicsOf } from '../../contracts/records.js';
import type { Rehearsal } from '../../contracts/sink.js';
import type { Shape } from '../../engine/assembly.js';
import { SchemaGrew, SchemaKeeper } from '../../engine/schema/keeper.js';
import type { Lane } from '../../engine/sink-task.js';
import type { DraftStore } from '../../storage/draft-store.js';
import { FileDocument } from '../../storage/file-document.js';
import { rehearseFolder } from '../../storage/rehearse-folder.js';
import type { Schema } from '../../types/data-types.js';
import { formatSchema } from '../../types/ddl.js';
import type { Problem } from '../snapshot/diagnostics.js';
import { emptyCheck, findingsFor, type PartCheck } from '../snapshot/part-check.js';
import { partOf, type Survey } from '../snapshot/snapshot.js';
import { decodeSample, isAhead, takeSample } from './sample.js';

/** No store ever gives out this version, so a write on its condition needs the privilege and changes nothing. */
const NO_VERSION = '0x0';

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

export function checkOf(survey: Survey): Promise<Check> {
  return new Checker(survey).run();
}

class Checker {
  private shape: Shape | undefined;
  private chunks: readonly Chunk[] = [];
  private readonly losses = noLosses();

  constructor(private readonly survey: Survey) {}

  async run(): Promise<Check> {
    const { survey } = this;
    const { parts, report, lanes } = survey;
    const [source, schema, checkpoint, letters] = ['source', 'schema', 'checkpoint', 'dead letters'].map(emptyCheck);
    const sinks = lanes.map((lane) => emptyCheck(partOf(lane)));
    const rows = async (): Promise<void> => {
      await this.checkRecords(source, schema);
      await Promise.all(lanes.map((lane, at) => this.unlessFailed(sinks[at], () => this.checkSink(lane, sinks[at]))));
    };
    await Promise.all([
      rows(),
      this.unlessFailed(checkpoint, () => this.checkCheckpoint(checkpoint)),
      this.unlessFailed(letters, () => this.checkDeadLetters(letters)),
    ]);
    for (const sink of sinks) await report.attempt(sink.part, () => refuseSharing(sink, sinks));
    new LossNotices(report.log).add(this.losses);
    survey.reportLosses();
    return {
      pipeline: parts.name,
      ok: report.problems.length === 0,
      schema: this.shape ? formatSchema(this.shape.schema) : null,
      parts: [source, schema, checkpoint, letters, ...sinks].map((part) => ({
        ...part,
        ok: !report.hasFailed(part.part),
      })),
      notes: report.notes,
      warnings: report.warnings,
      problems: report.problems,
    };
  }

  private async unlessFailed({ part }: PartCheck, work: () => Promise<unknown>): Promise<void> {
    const { report } = this.survey;
    if (!report.hasFailed(part)) await report.attempt(part, work);
  }

  /** The sinks are checked against a schema that is known, even if the source or the checkpoint is not there. */
  private async checkRecords(source: PartCheck, schema: PartCheck): Promise<void> {
    const { parts, report, partitions, storedSchema, checkpoint } = this.survey;
    const keeper = new SchemaKeeper(parts, checkpoint, report.log);
    const lanes = this.survey.lanes.filter((lane) => !report.hasFailed(partOf(lane)));
    const known = parts.schema ?? storedSchema;
    const choose = async (): Promise<void> => void (this.shape = await keeper.current(partitions, lanes));
    if (!report.hasFailed('checkpoint') && (known || !report.hasFailed('source')))
      await report.attempt('schema', choose);
    if (known && !this.shape) this.shape = await report.attempt('schema', () => parts.shape(known, () => {}));

    if (parts.source.group) source.untried.push(`joining the group ${parts.source.group.name}`);
    if (report.hasFailed('source')) source.untried.push('the format, and any registry');
    else source.summary = counted(partitions.length, 'partition');
    await this.unlessFailed(source, () => this.checkSample(source, choose));
    const origin = parts.schema ? 'the config' : storedSchema ? 'the checkpoint' : 'inference';
    if (this.shape) schema.summary = `${counted(this.shape.schema.fields.length, 'column')}, from ${origin}`;
    else schema.untried.push('the tables and the records, since there is no schema yet');
  }

  private async checkSample(check: PartCheck, chooseSchema: () => Promise<void>): Promise<void> {
    const { survey } = this;
    const sample = await takeSample(survey);
    const topics = topicsOf(survey.partitions.map(({ id }) => id));
    // Records lead to their registry. Without any, it is asked for the topics' schemas.
    if (sample.length === 0) await survey.parts.format.writerSchemas?.([], topics);
    while (this.shape) {
      try {
        this.chunks = await decodeSample(this.shape.decoder, sample);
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
    this.reportBad(check, survey.lanes, bad, 'cannot be read');
  }

  private async checkSink(lane: Lane, check: PartCheck): Promise<void> {
    const { sink } = lane;
    const schema = this.shape?.schema;
    if (!schema || !sink.rehearse) {
      await sink.tableSchema?.();
      check.untried.push(schema ? 'the table and the values, since this kind of sink has no rehearsal' : 'the table');
      return;
    }
    const rehearsal = await sink.rehearse(schema, findingsFor(check, this.survey.report));
    check.summary = rehearsal.destination;
    check.guarantee = rehearsal.guarantee;
    check.losses.push(...lossesIn(schema, rehearsal));
    const refused = this.chunks.flatMap((chunk) => {
      const { rejected = [], fractionDigits = 0 } = (chunk.rows.numRows > 0 && rehearsal.screen?.(chunk.rows)) || {};
      this.losses.fractionDigits += fractionDigits;
      return refusedIn(chunk, rejected);
    });
    this.reportBad(check, [lane], refused, 'cannot be held');
  }

  /** It is a problem if it would stop a run. */
  private reportBad({ part }: PartCheck, lanes: readonly Lane[], bad: readonly BadRecord[], fault: string): void {
    if (bad.length === 0) return;
    const { report, parts } = this.survey;
    const ahead = bad.find((record) => isAhead(this.survey, lanes, record));
    const example = ahead ?? bad[0];
    const problem = `${whole(bad.length)} of the sampled records ${fault} ${showFault(describeOrigin(originOf(example)), example)}`;
    if (parts.deadLetters) report.log('warn', `${part}: ${problem}. Such records become dead letters`);
    else if (!ahead) report.log('warn', `${part}: ${problem}. Another such record would stop a run`);
    else report.add(part, `${problem}. ${BAD_RECORD_REMEDY}`);
  }

  private async checkCheckpoint(check: PartCheck): Promise<void> {
    const { parts, report } = this.survey;
    const document = (parts.checkpoints as DraftStore).real.document('pipeline');
    if (document instanceof FileDocument)
      return rehearseFolder((check.summary = dirname(document.location)), findingsFor(check, report));
    check.summary = document.location;
    await document.replace(NO_VERSION, '');
    if (!(await document.read())) check.untried.push('creating it');
  }

  private async checkDeadLetters(check: PartCheck): Promise<void> {
    const { parts, report } = this.survey;
    if (!parts.deadLetters) check.summary = 'none, so a bad record stops a run';
    else if (parts.deadLetters.rehearse)
      check.summary = await this.survey.inTime(parts.deadLetters.rehearse(findingsFor(check, report)));
    else check.untried.push('all of it, since this kind of store has no rehearsal');
  }
}

function lossesIn({ fields }: Schema, { dialect }: Rehearsal): PartCheck['losses'] {
  const columns = new Map<string, string[]>();
  for (const field of fields)
    for (const loss of dialect?.fromLogical(field.type, field).losses ?? []) {
      const names = columns.get(loss) ?? [];
      columns.set(loss, names);
      names.push(field.name);
    }
  return [...columns].map(([loss, names]) => ({ columns: names, loss }));
}

function refuseSharing(sink: PartCheck, sinks: readonly PartCheck[]): void {
  const first = sinks.find(({ summary }) => summary === sink.summary);
  if (sink.summary !== undefined && first !== sink)
    throw new ConfigError(`${first?.part} writes to ${sink.summary} too. Give each a place of its own.`);
}
