import type { TokenCredential } from '@azure/identity';
import { isLocalHost } from '../../src/internal.js';
import { z } from '../../src/sdk.js';

const text = z.string().min(1);
const application = { appId: text.describe("The application's client id."), authority: text.describe('The tenant.') };

export const azureAuth = z.discriminatedUnion(
  'type',
  [
    z.strictObject({
      type: z.literal('appSecret'),
      ...application,
      secret: text.describe("The application's secret."),
    }),
    z.strictObject({
      type: z.literal('certificate'),
      ...application,
      path: text.describe('A PEM file with the certificate and its key.'),
      password: text.optional().describe('For an encrypted key.'),
    }),
    z.strictObject({
      type: z.literal('managedIdentity'),
      clientId: text.optional().describe('For a user-assigned identity.'),
    }),
    z.strictObject({ type: z.literal('workloadIdentity') }),
    z.strictObject({ type: z.literal('azureCli'), authority: text.optional().describe('The tenant.') }),
    z.strictObject({ type: z.literal('accessToken'), token: text.describe('It is not renewed.') }),
    z.strictObject({
      type: z.literal('credential'),
      credential: z.custom<TokenCredential>(
        (value) => typeof (value as Partial<TokenCredential> | null)?.getToken === 'function',
        'must have a getToken method',
      ),
    }),
  ],
  'must be a map whose type is appSecret, certificate, managedIdentity, workloadIdentity, azureCli, accessToken or credential',
);

export type AzureAuth = z.output<typeof azureAuth>;

export function isSafeForTokens(address: string): boolean {
  const url = new URL(address);
  return url.protocol === 'https:' || isLocalHost(url);
}
