// A folder of gzipped JSON Lines, with a file for each batch. A file is written out of sight, recorded in the
// checkpoint together with the new positions, and then renamed, which can happen only once.
import { open, rename } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import {
  count,
  defineSink,
  FileDocument,
  listFolder,
  makeFolder,
  onDisk,
  placeId,
  removeFile,
  StagedCommit,
  syncFolder,
  toJsonLines,
  unlessMissing,
  z,
} from 'weir/sdk';

const compress = promisify(gzip);

export default defineSink({
  type: 'gzip',
  options: z.strictObject({
    path: z.string().min(1).describe('A folder for this pipeline alone.'),
    level: count.pipe(z.number().max(9, 'may be 9 at most')).default(6).describe('From 1, the fastest, to 9.'),
  }),
  create: (options, context) => new GzipSink(options, context),
});

class GzipSink {
  /** The staged file that is being written. */
  file;

  constructor({ path, level }, context) {
    this.level = level;
    this.folder = resolve(context.directory, path);
    this.staging = join(this.folder, '.staging');
    this.commits = new StagedCommit(context.checkpoint(`gzip ${path}`), {
      plan: z.string().regex(/^\w+$/),
      publish: (name) =>
        this.onDisk(async () => {
          await unlessMissing(rename(join(this.staging, name), join(this.folder, `${name}.jsonl.gz`)));
          await syncFolder(this.folder);
        }),
      listAttempts: () => this.onDisk(() => listFolder(this.staging)),
      discard: (name) => this.onDisk(() => removeFile(join(this.staging, name))),
    });
  }

  async open() {
    await this.onDisk(() => makeFolder(this.staging));
    const place = await placeId(new FileDocument(join(this.folder, '.place')));
    return { destination: this.folder, guarantee: 'exactly-once', placeId: place };
  }

  async recover(partitions) {
    return (await this.commits.recover(partitions)).positions;
  }

  async begin(from) {
    const name = this.commits.attemptName(from);
    const path = join(this.staging, name);
    let mayBeRecorded = false;
    return {
      // Gzip members that follow each other make one valid file, so no batch is ever held in memory.
      append: async (chunk) => {
        const bytes = await compress(toJsonLines(chunk), { level: this.level });
        await this.onDisk(async () => (this.file ??= await open(path, 'wx')).writeFile(bytes));
        return { rejected: [] };
      },
      commit: async (until) => {
        const plan = this.file && name;
        await this.onDisk(() => Promise.all([this.file?.sync(), syncFolder(this.staging)]));
        await this.close();
        mayBeRecorded = true;
        await this.commits.commit(from, until, plan);
      },
      abort: async () => {
        await this.close();
        if (!mayBeRecorded) await removeFile(path).catch(() => {});
      },
    };
  }

  async close() {
    const { file } = this;
    this.file = undefined;
    await file?.close().catch(() => {});
  }

  /** Turns a fault of the disk into the class of error that tells the engine to retry or to stop. */
  onDisk(action) {
    return onDisk(this.folder, action);
  }
}
