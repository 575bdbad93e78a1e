import { loginFailure, safeMessage, withoutSecrets } from '../../clients/azure/errors.js';
import { RetryError, WeirError, z } from '../../src/sdk.js';

const errorBody = z.object({
  error: z.object({
    code: z.string().optional(),
    message: z.string().optional(),
    '@message': z.string().optional(),
    '@type': z.string().optional(),
    '@permanent': z.boolean().optional(),
  }),
});
const httpFailure = z.object({
  response: z.object({ status: z.number(), data: errorBody.optional().catch(undefined) }),
});
const failureRow = z
  .object({ Exceptions: z.array(z.string()).optional(), OneApiErrors: z.array(errorBody).optional() })
  .catch({});

/** Kusto calls these permanent, but the fault lies with one message or with the cluster's own storage. */
const WORTH_A_NEW_BLOB = /^Download_|AlreadyReceived|RetryAttemptsExceeded|MessageExhausted|InvalidKustoIdentityToken/;

/** A row of the status table. */
export interface IngestionStatus {
  readonly Status: string;
  readonly ErrorCode?: string;
  readonly Details?: string;
  readonly FailureStatus?: string;
}

/** Kusto refused a request, and would again. */
export class Refusal extends WeirError {
  constructor(
    message: string,
    readonly status: number,
    readonly isAboutMissingEntity = false,
  ) {
    super(message);
  }
}

export class Throttled extends RetryError {}

export function isForbidden(error: unknown): boolean {
  return error instanceof Refusal && error.status === 403;
}

export function isMissingEntity(error: unknown): error is Refusal {
  return error instanceof Refusal && error.isAboutMissingEntity;
}

/** A failure after the status 200 arrives in place of a row. The SDK passes it on as a row without values. */
export function checkComplete(rows: readonly unknown[], address: string): void {
  const failure = rows.find((row) => !Array.isArray(row));
  if (failure === undefined) return;
  const { Exceptions, OneApiErrors } = failureRow.parse(failure);
  const details = OneApiErrors?.[0]?.error;
  const reason = details?.['@message'] ?? details?.message ?? Exceptions?.[0] ?? 'it gave no reason';
  const problem = `${address} failed part of the way: ${withoutSecrets(reason).split(/\r?\n/)[0]}`;
  throw details?.['@permanent'] ? new Refusal(problem, 200) : new RetryError(problem);
}

export function ingestionError({ Status, ErrorCode = '', Details = '', FailureStatus }: IngestionStatus): WeirError {
  const problem = `an ingestion ended as ${Status}: ${ErrorCode} ${withoutSecrets(Details)}`.trim();
  if (WORTH_A_NEW_BLOB.test(ErrorCode)) return new RetryError(problem);
  if (/Forbidden|Unauthorized|AccessDenied/.test(ErrorCode))
    return new WeirError(`${problem} This needs the role Database Ingestor.`);
  if (FailureStatus !== 'Permanent') return new RetryError(problem);
  return new Refusal(problem, 400, /NotFound|NotExist/.test(ErrorCode));
}

/** The SDK's errors are never kept as causes, since they hold the request with its rows and signatures. */
export function classify(error: unknown, address: string, roleNeeded: string): WeirError {
  if (error instanceof WeirError) return error;
  const name = error instanceof Error ? error.name : '';
  const message = safeMessage(error);
  const { response } = httpFailure.safeParse(error).data ?? {};
  if (name === 'ThrottlingError' || response?.status === 429) return new Throttled(`${address} is throttling requests`);
  if (name === 'KustoAuthenticationError') return loginFailure(error, address, 'sink');
  if (/not (a )?trusted/i.test(message))
    return new WeirError(
      `${address} is not one of Microsoft's Kusto domains, so no token is sent to it. Check the sink's cluster.`,
    );
  if (message.startsWith('Kusto request had errors'))
    return new RetryError(`${address} failed part of the way: ${message}`);
  if (!response)
    return new RetryError(
      `cannot reach Kusto at ${address} (${message || 'the connection was refused'}). Check that it runs, and the sink's cluster`,
    );

  const { status } = response;
  const details = response.data?.error;
  const reason = withoutSecrets(details?.['@message'] ?? details?.message ?? message).replace(/\.$/, '');
  if (status === 401)
    return new Refusal(
      `${address} did not accept the login. Check the sink's auth, and that its token has not expired.`,
      status,
    );
  if (status === 403) return new Refusal(`${reason}. This needs the role ${roleNeeded}.`, status);
  const problem = `${address} answered ${status}${details?.code ? ` ${details.code}` : ''}: ${reason}`;
  if (!details && status === 404) return new Refusal(`${problem}. Check the sink's cluster`, status);
  const isPermanent = details?.['@permanent'] ?? (status < 500 && ![408, 409, 449].includes(status));
  return isPermanent
    ? new Refusal(problem, status, /NotFound/.test(`${details?.code} ${details?.['@type']}`))
    : new RetryError(problem);
}
