import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { DEAD_LETTERS, pyarrowIds, range, SQL_URL, sorted, sql, sqlIds } from '../../support/fixtures.js';
import { uniqueName } from '../../support/kafka.js';
import { killRepeatedly } from '../../support/killing.js';
import { saveConfig } from '../../support/worker.js';
import { YtStandIn } from '../../support/yt/stand-in.js';
import { Drop } from './drop.js';

const [LIVES, FILES_PER_LIFE, ROWS_PER_FILE] = [10, 16, 100];

test.each([1, 2])(
  'files reach SQL, Parquet and a queue exactly once through 10 kills (workers: %i)',
  async (workers) => {
    const [yt, table] = [await YtStandIn.start({}), uniqueName('files')];
    onTestFinished(() => yt.close());
    await sql(`CREATE TABLE ${table} (id BIGINT, note VARCHAR(20))`);
    const drop = new Drop({
      source: { path: 'in/**', format: 'csv' },
      schema: 'id BIGINT NOT NULL, note STRING',
      trigger: { type: 'interval', every: 0, maxFiles: 4 },
      deadLetters: DEAD_LETTERS,
      sinks: [
        { type: 'singlestore', url: SQL_URL, table },
        { type: 'files', path: 'lake' },
        { type: 'yt', proxy: yt.url, path: '//tmp/q', kind: 'queue', create: 'ifMissing', rowsPerRequest: 150 },
      ],
    });
    const nameOf = (file: number) => `${Math.floor(file / FILES_PER_LIFE)}/${file}.csv`;

    await killRepeatedly(saveConfig(drop), { kills: LIVES, workers, seed: workers }, async (life) => {
      mkdirSync(drop.path(`in/${life}`));
      for (const file of range(life * FILES_PER_LIFE, (life + 1) * FILES_PER_LIFE)) {
        const rows = range(file * ROWS_PER_FILE, (file + 1) * ROWS_PER_FILE).map((id) => `${id},order ${id}`);
        // No sink can take the first of these, and only the SQL table has a limit on the note's length.
        rows.splice(50, 0, 'none,bad', `${-file - 1},${'long'.repeat(10)}`);
        const [text, path] = [`id,note\n${rows.join('\n')}\n`, drop.path(`in/${nameOf(file)}`)];
        writeFileSync(`${path}.part`, file % 3 === 0 ? gzipSync(text) : text);
        renameSync(`${path}.part`, path);
      }
    });

    const files = range(0, LIVES * FILES_PER_LIFE);
    const all = range(-files.length, files.length * ROWS_PER_FILE);
    expect(await sqlIds(table)).toEqual(all.slice(files.length));
    expect(await pyarrowIds(drop.path('lake'))).toEqual(all);
    expect(sorted(yt.rows('//tmp/q').map(({ id }) => Number(id)))).toEqual(all);
    const letters = ['singlestore 52', 'singlestore 53', 'files 52', 'yt 52'];
    expect(drop.deadLetters.map(({ file, sink, line }) => `${file} ${sink} ${line}`).sort()).toEqual(
      files.flatMap((file) => letters.map((letter) => `${nameOf(file)} ${letter}`)).sort(),
    );
  },
);
