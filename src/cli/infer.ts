import { Command } from 'commander';
import { printText } from '../commands/print.js';

export function inferCommand(): Command {
  return new Command('infer')
    .description("sample a pipeline's source, or a data file, and print a schema to paste")
    .argument('<file>', 'the pipeline, in YAML, or a CSV, JSON, Parquet or Arrow file')
    .option('--json', 'print the columns as JSON')
    .addHelpText('after', '\nExample:\n  weir infer pipeline.yaml\n  weir infer orders.csv')
    .action(infer);
}

async function infer(file: string, { json }: { json?: boolean }): Promise<void> {
  const { inferFrom } = await import('../commands/infer.js');
  const { formatSchema, formatType } = await import('../types/ddl.js');
  const { schema, origin } = await inferFrom(file);
  const columns = schema.fields.map(({ name, type }) => ({ name, type: formatType(type) }));
  const lines = schema.fields.map((field) => formatSchema({ ...schema, fields: [field] }));
  // In a block of YAML nothing is special, but a config would still fill in `${`.
  const yaml = `# Taken from ${origin}.\nschema: |\n${lines
    .join(',\n')
    .replaceAll('${', () => '$${')
    .replace(/^/gm, '  ')}`;
  printText(json ? JSON.stringify({ schema: formatSchema(schema), columns }) : yaml);
}
