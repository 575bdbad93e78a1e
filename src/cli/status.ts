import type { Command } from 'commander';
import { printText } from '../commands/print.js';
import { type SurveyFlags, surveyCommand } from './snapshot-command.js';

export function statusCommand(): Command {
  return surveyCommand('status')
    .description("show each sink's positions, lag and last commit")
    .option('--all', 'list every partition, however many there are')
    .addHelpText(
      'after',
      "\nExample:\n  weir status pipeline.yaml\n  weir status pipeline.yaml --json | jq '.sinks[].lag'",
    )
    .action(status);
}

async function status(file: string, { json, timeout, all = false }: SurveyFlags & { all?: boolean }): Promise<void> {
  const { Survey } = await import('../commands/snapshot/snapshot.js');
  const { statusOf, statusText } = await import('../commands/status.js');
  await Survey.use(file, { timeout, once: true }, async (survey) => {
    const result = await statusOf(survey);
    printText(json ? JSON.stringify(result) : statusText(result, all).join('\n'));
    survey.report.throwIfAny();
  });
}
