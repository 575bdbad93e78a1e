const BY_STATUS: Record<number, [code: string, type: string]> = {
  400: ['General_BadRequest', 'KustoBadRequestException'],
  403: ['Forbidden', 'UnauthorizedDatabaseAccessException'],
  404: ['NotFound', 'EntityNotFoundException'],
  413: ['PayloadTooLarge', 'KustoRequestPayloadTooLargeException'],
  429: ['TooManyRequests', 'ControlCommandThrottledException'],
  503: ['ServiceUnavailable', 'KustoServiceUnavailableException'],
  504: ['RequestExecutionTimeout', 'KustoServiceTimeoutException'],
};

export interface ErrorDetails {
  code?: string;
  type?: string;
  permanent?: boolean;
}

/** A refusal. A request gets it as an error body; a queued ingestion gets it in its status row. */
export class KustoError extends Error {
  readonly code: string;
  readonly type: string;
  readonly permanent: boolean;

  constructor(
    readonly status: number,
    message: string,
    details: ErrorDetails = {},
  ) {
    super(message);
    const [code, type] = BY_STATUS[status] ?? ['General_InternalServerError', 'KustoServiceException'];
    this.code = details.code ?? code;
    this.type = details.type ?? type;
    this.permanent = details.permanent ?? (status < 500 && status !== 429);
  }

  /** Anything else that was thrown is a defect of the stand-in, and says so. */
  static from(error: unknown): KustoError {
    if (error instanceof KustoError) return error;
    return new KustoError(520, `The stand-in failed: ${error instanceof Error ? error.stack : String(error)}`);
  }

  /** As on a cluster, `message` is generic and the reason is in `@message`. */
  get body(): object {
    const error = {
      code: this.code,
      message: this.status === 400 ? 'Request is invalid and cannot be executed.' : 'The request has failed.',
      '@type': `Kusto.Data.Exceptions.${this.type}`,
      '@message': this.message,
      '@context': { timestamp: new Date().toISOString(), serviceAlias: 'STANDIN' },
      '@permanent': this.permanent,
    };
    return { error };
  }
}

export function badRequest(message: string, code?: string): KustoError {
  return new KustoError(400, message, { code });
}

export function unknown(what: string, code?: string): KustoError {
  return badRequest(`The stand-in does not know ${what}.`, code);
}

export function syntaxError(message: string): KustoError {
  return new KustoError(400, `Syntax error: ${message}`, { code: 'BadRequest_SyntaxError', type: 'SyntaxException' });
}

export function semanticError(message: string): KustoError {
  return badRequest(`Request is invalid and cannot be processed: Semantic error: ${message}`);
}

export function notFound(kind: string, name: string): KustoError {
  const details = { code: 'BadRequest_EntityNotFound', type: 'EntityNotFoundException' };
  return new KustoError(400, `Entity ID '${name}' of kind '${kind}' was not found.`, details);
}
