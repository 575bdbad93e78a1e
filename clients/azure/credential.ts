import { resolve } from 'node:path';
import {
  AzureCliCredential,
  ClientCertificateCredential,
  ClientSecretCredential,
  ManagedIdentityCredential,
  type TokenCredential,
  WorkloadIdentityCredential,
} from '@azure/identity';
import { messageOf, WeirError } from '../../src/sdk.js';
import type { AzureAuth } from './options.js';

/** Requests no token yet. There is no default credential chain: only the login in the config is used. */
export function credentialFor(auth: AzureAuth, directory: string): TokenCredential {
  try {
    return create(auth, directory);
  } catch (error) {
    throw new WeirError(`cannot set up the login ${auth.type}: ${messageOf(error)}`);
  }
}

function create(auth: AzureAuth, directory: string): TokenCredential {
  switch (auth.type) {
    case 'appSecret':
      return new ClientSecretCredential(auth.authority, auth.appId, auth.secret);
    case 'certificate': {
      const certificate = { certificatePath: resolve(directory, auth.path), certificatePassword: auth.password };
      return new ClientCertificateCredential(auth.authority, auth.appId, certificate);
    }
    case 'managedIdentity':
      return new ManagedIdentityCredential({ clientId: auth.clientId });
    case 'workloadIdentity':
      return new WorkloadIdentityCredential();
    case 'azureCli':
      return new AzureCliCredential({ tenantId: auth.authority });
    case 'accessToken':
      // Only the server knows when it expires.
      return { getToken: async () => ({ token: auth.token, expiresOnTimestamp: Date.now() + 3_600_000 }) };
    case 'credential':
      return auth.credential;
  }
}
