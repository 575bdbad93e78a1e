import { loginFailure, withoutSecrets } from '../../clients/azure/errors.js';
import { messageOf, RetryError, WeirError, z } from '../../src/sdk.js';

const FAILURE = z.object({
  response: z.object({
    status: z.number(),
    data: z
      .object({
        error: z.object({
          code: z.string().optional(),
          message: z.string().optional(),
          '@message': z.string().optional(),
          '@type': z.string().optional(),
          '@permanent': z.boolean().optional(),
        }),
      })
      .or(z.unknown().transform(() => undefined)),
  }),
});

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

/** The SDK's errors are never kept as causes, since they hold the request with its rows and signatures. */
export function classify(error: unknown, address: string, roleNeeded: string): WeirError {
  if (error instanceof WeirError) return error;
  const name = error instanceof Error ? error.name : '';
  const message = withoutSecrets(messageOf(error)).split('\n')[0];
  if (name === 'ThrottlingError') return new Throttled(`${address} is throttling requests`);
  if (name === 'KustoAuthenticationError') return loginFailure(error, address, 'sink');
  if (/not (a )?trusted/i.test(message))
    return new WeirError(
      `${address} is not one of Microsoft's Kusto domains, so no token is sent to it. Check the sink's cluster.`,
    );
  if (message.startsWith('Kusto request had errors'))
    return new Refusal(`${address} failed part of the way: ${message}`, 200);
  const { response } = FAILURE.safeParse(error).data ?? {};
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
