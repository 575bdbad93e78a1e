import { join, resolve } from 'node:path';
import { defineCheckpointStore, FileDocument, z } from '../src/sdk.js';

export const fileCheckpoints = defineCheckpointStore({
  type: 'file',
  options: z.strictObject({
    path: z.string().min(1).optional().describe('A folder for this pipeline alone. By default `.weir/NAME`.'),
  }),
  create({ path }, { directory, pipeline }) {
    const folder = resolve(directory, path ?? join('.weir', pipeline));
    return { document: (key) => new FileDocument(join(folder, key)), close: async () => {} };
  },
});
