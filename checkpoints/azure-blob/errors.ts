import { safeMessage } from '../../clients/azure/errors.js';
import { codeOf, RetryError, tlsProblem, WeirError, z } from '../../src/sdk.js';

const REFUSAL = z.object({
  statusCode: z.number(),
  details: z.object({ errorCode: z.string().optional() }).optional().catch(undefined),
});

/** What the service answered, if it did. */
export function refusalIn(error: unknown): { status: number; code: string } | undefined {
  const { data } = REFUSAL.safeParse(error);
  return data && { status: data.statusCode, code: data.details?.errorCode ?? codeOf(error) ?? '' };
}

/** The SDK's errors are never kept as causes, since they hold the request with its signature. */
export function classify(error: unknown, location: string): WeirError {
  if (error instanceof WeirError) return error;
  const message = safeMessage(error).replace(/\.$/, '').slice(0, 300);
  const refusal = refusalIn(error);
  if (!refusal || refusal.status < 300) {
    const fault = tlsProblem(error);
    if (fault) return new WeirError(`cannot connect securely to ${location}: ${fault}.`);
    const reason = message || (codeOf(error) ?? 'no reason given');
    return new RetryError(`cannot reach ${location} (${reason}). Check the network, and the checkpoint's address`);
  }
  const { status, code } = refusal;
  const problem = `${location} answered ${`${status} ${code}`.trim()}${message && `: ${message}`}`;
  if (status >= 500 || status === 408 || status === 429 || code === 'ContainerBeingDeleted')
    return new RetryError(problem);
  return new WeirError(`${problem}. ${remedyFor(status, code)}`.trim());
}

function remedyFor(status: number, code: string): string {
  if (status === 401 || status === 403) {
    return "The login was not accepted. Check the checkpoint's key, signature or auth: it must not have expired, and needs read and write on the container (the role Storage Blob Data Contributor).";
  }
  if (code.startsWith('Lease')) return 'Break the lease on the blob.';
  return status === 400 || status === 404 ? "Check the checkpoint's address." : '';
}
