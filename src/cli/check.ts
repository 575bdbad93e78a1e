import type { Command } from 'commander';
import { printText } from '../commands/print.js';
import { type SurveyFlags, surveyCommand } from './snapshot-command.js';

export function checkCommand(): Command {
  return surveyCommand('check')
    .description('try a pipeline against its systems, and change nothing')
    .option('--once', 'check it as `run --once` would run it')
    .addHelpText('after', '\nExample:\n  weir check pipeline.yaml && weir run pipeline.yaml')
    .action(check);
}

async function check(file: string, flags: SurveyFlags & { once?: boolean }): Promise<void> {
  const { Survey } = await import('../commands/snapshot/snapshot.js');
  const { checkOf } = await import('../commands/check/check.js');
  const { checkText } = await import('../commands/check/show.js');
  await Survey.use(file, flags, async (survey) => {
    const result = await checkOf(survey);
    printText(flags.json ? JSON.stringify(result) : checkText(result).join('\n'));
    survey.report.throwIfAny();
  });
}
