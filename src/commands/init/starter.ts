// The text of a first config. Its addresses are those of the local stack, and its schema that of the sample orders.

export const SAMPLE_CSV = `id,amount,placed
1,19.99,2025-01-31T09:30:00Z
2,250.00,2025-01-31T10:05:12Z
3,7.50,2025-02-01T16:45:00Z
`;

const COLUMNS = 'id BIGINT NOT NULL, amount DECIMAL(12,2), placed TIMESTAMP';

export const sampleFolder = (name: string): string => `incoming/${name}`;

export const STARTER_SOURCES = {
  files: (name: string): string => `source:
  type: files
  path: ${sampleFolder(name)}  # a folder, one file, or a glob; each file is taken once
  format: csv  # or tsv, json, parquet, arrow

# The columns, in Spark's DDL. \`weir infer\` prints them for your own data.
schema: ${COLUMNS}`,
  kafka: (): string => `source:
  type: kafka
  brokers: ["\${KAFKA:-127.0.0.1:9092}"]
  topicPattern: orders  # waits for such topics; with \`topics: [orders]\` a missing one is an error
  format: json  # or avro, connect, csv, raw
  # group: orders-workers  # shares the partitions among the workers that name it

# The columns, in Spark's DDL. \`weir infer\` prints them for your own data.
schema: ${COLUMNS}, tags ARRAY<STRING>`,
};

export const STARTER_SINKS = {
  files: (name: string): string => `  - type: files
    path: output/${name}
    format: parquet  # or arrow, jsonl`,
  singlestore: (name: string): string => `  - type: singlestore
    url: \${SQL_URL:-mysql://root:weir@127.0.0.1:3306/weir}
    table: ${name}
    create: ifMissing`,
  kusto: (name: string): string => `  - type: kusto
    cluster: \${KUSTO:-http://127.0.0.1:8080}
    database: weir
    table: ${name}
    create: ifMissing
    ingest: inline  # for the emulator; on a real cluster, remove it and log in:
    # auth: { type: azureCli }`,
  yt: (name: string): string => `  - type: yt
    proxy: \${YT:-http://127.0.0.1:8000}
    # token: \${YT_TOKEN}
    path: //tmp/${name}
    create: ifMissing`,
  console: (): string => '  - type: console  # prints JSON Lines',
};

export interface Starter {
  readonly name: string;
  readonly source: keyof typeof STARTER_SOURCES;
  readonly sinks: readonly (keyof typeof STARTER_SINKS)[];
  /** The path or URL of the JSON Schema. */
  readonly jsonSchema: string;
}

/** A name that is plain text in YAML, and suits a folder and a table in every system. */
export function starterName(text: string): string {
  const name = (text.toLowerCase().match(/[a-z\d]+/g) ?? []).join('_').slice(0, 48);
  return /^(?!(true|false|null)$)[a-z]/.test(name) ? name : `pipeline${name && '_'}${name}`;
}

export function starterConfig({ name, source, sinks, jsonSchema }: Starter): string {
  return `# yaml-language-server: $schema=${jsonSchema}
# Paths start at this file. \${VAR:-default} reads the environment, which is the place for secrets.

name: ${name}  # under a new name, the pipeline starts afresh

${STARTER_SOURCES[source](name)}

trigger: { type: interval, every: 5s }  # with --once it takes what there is, and exits

# A record that does not fit goes here. Without this line, it stops the pipeline.
deadLetters: { type: files, path: dead-letters/${name} }

sinks:
${sinks.map((sink) => STARTER_SINKS[sink](name)).join('\n')}
`;
}
