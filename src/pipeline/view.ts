import { dirname } from 'node:path';
import { WeirError } from '../base/errors.js';
import type { ValidConfig, ValidSink } from '../config/validate.js';
import type { CheckpointStore, Documents } from '../contracts/checkpoint.js';
import type { DeadLetterStore } from '../contracts/dead-letters.js';
import type { Format } from '../contracts/format.js';
import type { PartContext } from '../contracts/part.js';
import type { Findings, ReadOnlySink } from '../contracts/sink.js';
import type { Source } from '../contracts/source.js';
import { type Assembly, type Closable, closeParts } from '../engine/assembly.js';
import { storedSchema } from '../engine/checkpoint.js';
import { rehearseFolder } from '../storage/disk.js';
import { DraftStore, type ReadGuard } from '../storage/draft-store.js';
import { FileDocument } from '../storage/file-document.js';
import { chain } from '../transforms/chain.js';
import type { Schema } from '../types/data-types.js';
import { assemble, loadTransforms, makeSink, makeSource } from './assemble.js';
import type { Loaded } from './load.js';

/** No store ever gives out this version, so a write on its condition needs the privilege and changes nothing. */
const NO_VERSION = '0x0';

export type ReadOnlyLetters = Pick<DeadLetterStore, 'read' | 'counts' | 'rehearse'>;

export interface ReadOnlyAssembly extends Omit<Assembly, 'sinks' | 'deadLetters'> {
  readonly sinks: readonly { readonly name: string; readonly sink: ReadOnlySink }[];
  readonly deadLetters: ReadOnlyLetters | undefined;
}

/**
 * The one way to open a pipeline without changing it, also beside a running worker. Its sinks and dead letters have no
 * method that writes, and whatever its parts write to the checkpoint stays in memory. `close` closes them all.
 */
export class PipelineView {
  private readonly parts: Closable[] = [];

  private constructor(
    readonly config: ValidConfig,
    readonly context: PartContext,
    private readonly store: CheckpointStore,
  ) {}

  static async open({ config, context }: Loaded): Promise<PipelineView> {
    return new PipelineView(config, context, await config.checkpoint(context));
  }

  static async use<T>(loaded: Loaded, work: (view: PipelineView) => Promise<T>): Promise<T> {
    const view = await PipelineView.open(loaded);
    return work(view).finally(() => view.close());
  }

  /** A new draft of the checkpoint, which shows what is stored now. */
  checkpoints(): Documents {
    return new DraftStore(this.store);
  }

  /** The schema of the records: the config's, or the one that a run has stored. */
  async schema(): Promise<Schema> {
    const schema = this.config.schema ?? (await storedSchema(this.store.document('pipeline')));
    if (!schema) throw new WeirError('the pipeline has no schema yet. Run it first.');
    return schema;
  }

  async transforms(schema: Schema): Promise<ReturnType<typeof chain>> {
    return chain(await loadTransforms(this.config, this.context), schema);
  }

  /** A files source keeps to its own draft of the file log once it has listed. For a later listing, make another. */
  async source(schema: Schema | undefined): Promise<{ source: Source; format: Format }> {
    const made = await makeSource(this.config, this.context, this.checkpoints(), () => schema);
    this.parts.push(made.source, made.format);
    return made;
  }

  /** With another context and documents, it is the sink as another pipeline, such as a replay, has written to it. */
  async sink(named: ValidSink, context = this.context, documents = this.checkpoints()): Promise<ReadOnlySink> {
    const sink = await makeSink(named, context, documents);
    this.parts.push(sink);
    return sink;
  }

  async deadLetters(): Promise<ReadOnlyLetters | undefined> {
    const documents = this.checkpoints();
    const store = await this.config.deadLetters?.({ ...this.context, checkpoint: (key) => documents.document(key) });
    this.parts.push(store);
    return store;
  }

  /** All parts, as a run would make them, over one draft. The engine's own code can then tell what a run would do. */
  async assemble(guard: ReadGuard): Promise<ReadOnlyAssembly> {
    const made = await assemble({ ...this.config, checkpoint: () => new DraftStore(this.store, guard) }, this.context);
    this.parts.push(made.source, made.format, made.deadLetters, ...made.sinks.map(({ sink }) => sink));
    return made;
  }

  /** Where the checkpoint is, for people. */
  get checkpointLocation(): string {
    const document = this.store.document('pipeline');
    return document instanceof FileDocument ? dirname(document.location) : document.location;
  }

  /** Throws if a run could not write the checkpoint. */
  async rehearseCheckpoint(findings: Findings): Promise<void> {
    const document = this.store.document('pipeline');
    if (document instanceof FileDocument) return rehearseFolder(this.checkpointLocation, findings);
    await document.replace(NO_VERSION, '');
    if (!(await document.read())) findings.untried('creating it');
  }

  close(): Promise<void> {
    return closeParts(this.parts, this.store);
  }
}
