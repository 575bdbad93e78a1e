import type { Command } from 'commander';
import { printText } from '../print.js';
import { type SurveyFlags, surveyCommand } from './survey-command.js';

export function checkCommand(): Command {
  return surveyCommand('check')
    .description('try a pipeline against its systems, and change nothing')
    .option('--once', 'check it as `run --once` would run it')
    .addHelpText('after', '\nExample:\n  weir check pipeline.yaml && weir run pipeline.yaml')
    .action(check);
}

async function check(file: string, flags: SurveyFlags & { once?: boolean }): Promise<void> {
  const { Survey } = await import('../inspect/survey.js');
  const { checkOf } = await import('../inspect/check.js');
  const { checkText } = await import('../inspect/check-text.js');
  await Survey.use(file, flags, async (survey) => {
    const result = await checkOf(survey);
    printText(flags.json ? JSON.stringify(result) : checkText(result).join('\n'));
    survey.report.throwIfAny();
  });
}
