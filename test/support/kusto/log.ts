export interface RequestEntry {
  endpoint: 'metadata' | 'mgmt' | 'query' | 'streaming' | 'unknown';
  /** The command or query. For other endpoints, the path with its parameters. */
  text: string;
  token?: string;
  /** Missing until the reply is sent, and for ever if it is dropped. */
  status?: number;
  error?: string;
}

export interface IngestionOutcome {
  status: 'Succeeded' | 'Skipped' | 'Failed';
  rows: number;
  code?: string;
  details?: string;
}

export interface IngestionEntry {
  endpoint: 'ingestion';
  route: 'queued' | 'streaming' | 'inline';
  /** The queue message as JSON. Empty for the other routes. */
  text: string;
  table: string;
  tags: string[];
  /** One for each finished delivery, added once it has been reported. */
  outcomes: IngestionOutcome[];
  /** Why the status row could not be updated. */
  error?: string;
}

export type LogEntry = RequestEntry | IngestionEntry;
