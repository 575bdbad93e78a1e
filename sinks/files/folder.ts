import { type FileHandle, open, rename } from 'node:fs/promises';
import { join } from 'node:path';
import type { RecordBatch } from 'apache-arrow';
import {
  ConflictError,
  FileDocument,
  listFolder,
  makeFolder,
  onDisk,
  type Positions,
  placeId,
  removeFile,
  type Schema,
  StagedCommit,
  syncFolder,
  unlessMissing,
  z,
} from '../../src/sdk.js';
import type { FileEncoder } from './encoder.js';
import { FORMATS } from './formats.js';
import type { FilesOptions } from './options.js';

/** Readers of Parquet folders skip names that start with a dot. */
const HIDDEN_FOLDER = '.weir-log';

const plan = z.object({ attempt: z.string().regex(/^\w+$/), extension: z.string().regex(/^\w+$/) });
type RenamePlan = z.output<typeof plan>;

/** A folder that gains one whole file for each commit. Its hidden part holds a log and staged files for each writer. */
export class OutputFolder {
  readonly commits: StagedCommit<RenamePlan>;
  readonly staged: string;

  constructor(
    readonly path: string,
    writer: string,
    private readonly filePrefix: string,
    readonly options: FilesOptions,
  ) {
    this.staged = join(path, HIDDEN_FOLDER, writer, 'staged');
    this.commits = new StagedCommit(new FileDocument(join(path, HIDDEN_FOLDER, writer, 'log')), {
      plan,
      publish: (recorded, commit) => onDisk(path, () => this.publish(recorded, commit)),
      listAttempts: () => this.listStaged(),
      discard: (attempt) => onDisk(path, () => removeFile(join(this.staged, attempt))),
    });
  }

  create(): Promise<void> {
    return onDisk(this.path, () => makeFolder(this.staged));
  }

  placeId(): Promise<string> {
    return placeId(new FileDocument(join(this.staged, '..', 'id')));
  }

  /** The positions up to which files are in the folder. It changes nothing. */
  visiblePositions(): Promise<Positions> {
    return this.commits.visiblePositions(async ({ attempt }) => !(await this.listStaged()).includes(attempt));
  }

  private listStaged(): Promise<string[]> {
    return onDisk(this.path, () => listFolder(this.staged));
  }

  /** A staged file that is gone was published before, and a consumer may since have moved it away. */
  private async publish({ attempt, extension }: RenamePlan, commit: number): Promise<void> {
    const name = `${this.filePrefix}-${String(commit).padStart(10, '0')}-${attempt.slice(-16)}.${extension}`;
    await unlessMissing(rename(join(this.staged, attempt), join(this.path, name)));
    await syncFolder(this.path);
  }
}

/** One commit's file. It is created with the first chunk, so a commit without rows leaves none. */
export class StagedFile {
  private readonly attempt: string;
  private file: FileHandle | undefined;
  private encoder: FileEncoder | undefined;
  private isSealed = false;
  private mayBeRecorded = false;

  constructor(
    private readonly folder: OutputFolder,
    private readonly schema: Schema,
    from: Positions,
  ) {
    this.attempt = folder.commits.attemptName(from);
  }

  write(chunk: RecordBatch): Promise<void> {
    return onDisk(this.folder.path, async () => {
      if (chunk.numRows === 0) return;
      const { options } = this.folder;
      const file = (this.file ??= await open(this.path, 'wx'));
      const format = FORMATS[options.format];
      this.encoder ??= await format.encoder((pieces) => writeAll(file, pieces), this.schema, options);
      await this.encoder.write(chunk);
    });
  }

  /** Finishes the file and makes it durable, still out of sight. */
  seal(): Promise<void> {
    return onDisk(this.folder.path, async () => {
      if (this.isSealed || !this.file) return;
      await this.encoder?.finish();
      await this.file.sync();
      await this.file.close();
      await syncFolder(this.folder.staged);
      this.isSealed = true;
    });
  }

  async commit(from: Positions, until: Positions, notes?: ReadonlyMap<string, string>): Promise<void> {
    await this.seal();
    const { commits, options } = this.folder;
    try {
      this.mayBeRecorded = true;
      await commits.commit(from, until, this.file && { attempt: this.attempt, extension: options.format }, notes);
    } catch (error) {
      if (error instanceof ConflictError) this.mayBeRecorded = false;
      throw error;
    }
  }

  /** What cannot be removed now is removed by a later `recover`. */
  async abort(): Promise<void> {
    await Promise.allSettled([this.file?.close(), this.mayBeRecorded ? undefined : removeFile(this.path)]);
  }

  private get path(): string {
    return join(this.folder.staged, this.attempt);
  }
}

/** A write that fills the disk stops short without an error. Only the next write gets the error. */
async function writeAll(file: FileHandle, pieces: readonly Uint8Array[]): Promise<void> {
  const { bytesWritten } = await file.writev(pieces);
  const size = pieces.reduce((total, { length }) => total + length, 0);
  if (bytesWritten < size) await file.writeFile(Buffer.concat(pieces).subarray(bytesWritten));
}
