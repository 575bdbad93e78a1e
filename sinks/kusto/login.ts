import { resolve } from 'node:path';
import { ClientCertificateCredential, WorkloadIdentityCredential } from '@azure/identity';
import { KustoConnectionStringBuilder as Connection } from 'azure-kusto-data';
import { messageOf, WeirError } from '../../src/sdk.js';
import type { KustoOptions } from './options.js';

/** Asks nobody for a token yet. There is no default chain: a login is what the config names, or none. */
export function connectionFor(address: string, auth: KustoOptions['auth'], directory: string): Connection {
  try {
    const connection = withLogin(address, auth, directory);
    // The SDK would send the script's path and the name of the system's user.
    connection.applicationNameForTracing = 'Weir';
    connection.userNameForTracing = '[none]';
    return connection;
  } catch (error) {
    throw new WeirError(`cannot set up the login ${auth?.type}: ${messageOf(error)}`);
  }
}

function withLogin(address: string, auth: KustoOptions['auth'], directory: string): Connection {
  switch (auth?.type) {
    case undefined:
      return new Connection(address);
    case 'appSecret':
      return Connection.withAadApplicationKeyAuthentication(address, auth.appId, auth.secret, auth.authority);
    case 'certificate': {
      const certificate = { certificatePath: resolve(directory, auth.path), certificatePassword: auth.password };
      return Connection.withTokenCredential(
        address,
        new ClientCertificateCredential(auth.authority, auth.appId, certificate),
      );
    }
    case 'managedIdentity':
      return auth.clientId
        ? Connection.withUserManagedIdentity(address, auth.clientId)
        : Connection.withSystemManagedIdentity(address);
    case 'workloadIdentity':
      return Connection.withTokenCredential(address, new WorkloadIdentityCredential());
    case 'azureCli':
      return Connection.withAzLoginIdentity(address, auth.authority);
    case 'accessToken':
      return Connection.withAccessToken(address, auth.token);
    case 'credential':
      return Connection.withTokenCredential(address, auth.credential);
  }
}
