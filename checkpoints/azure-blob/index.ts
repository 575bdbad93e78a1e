import { defineCheckpointStore } from '../../src/sdk.js';
import { blobOptions } from './options.js';

export const azureBlobCheckpoints = defineCheckpointStore({
  type: 'azure-blob',
  options: blobOptions,
  async create(options, context) {
    const { BlobStore } = await import('./store.js');
    const { auth } = options;
    const credential =
      auth && (await import('../../clients/azure/credential.js')).credentialFor(auth, context.directory);
    return new BlobStore(options, credential, context);
  },
});
