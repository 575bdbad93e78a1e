// The commands with their arguments and flags, and what `--monitor` serves.
import { Command } from 'commander';
import { startMonitor } from '../../src/monitor/index.js';

/** The command's module parses the process's arguments as it loads, so the program is taken from that call. */
async function loadProgram(): Promise<Command> {
  // oxlint-disable-next-line typescript/unbound-method
  const { parseAsync } = Command.prototype;
  const programs: Command[] = [];
  Command.prototype.parseAsync = async function (this: Command) {
    programs.push(this);
    return this;
  };
  await import('../../src/cli/main.js').finally(() => (Command.prototype.parseAsync = parseAsync));
  return programs[0];
}

function entriesOf(command: Command, parent: string): string[] {
  const path = `${parent} ${command.name()}`;
  const placed = command.registeredArguments.map((argument, index) => {
    const kind = `${argument.required ? 'required' : 'optional'}${argument.variadic ? ', repeated' : ''}`;
    return { given: argument, name: `argument ${index + 1}`, facts: [`is ${kind}`] };
  });
  const flags = command.options.map((option) => {
    const value = option.required ? 'takes a value' : option.optional ? 'may take a value' : 'is a switch';
    const facts = [`${value}${option.mandatory ? ', and is required' : ''}`];
    if (option.short) facts.push(`is also ${option.short}`);
    return { given: option, name: option.long, facts };
  });
  const details = [...placed, ...flags].flatMap(({ name, facts, given: { argChoices = [], defaultValue } }) =>
    [
      ...facts,
      ...argChoices.map((choice) => `takes ${choice}`),
      ...(defaultValue === undefined ? [] : [`defaults to ${JSON.stringify(defaultValue)}`]),
    ].map((fact) => `${path} ${name} ${fact}`),
  );
  return [path, ...details, ...command.commands.flatMap((inner) => entriesOf(inner, path))];
}

export async function commandEntries(): Promise<string[]> {
  return entriesOf(await loadProgram(), 'command');
}

export async function monitorEntries(): Promise<string[]> {
  const monitor = await startMonitor('127.0.0.1:0', { name: 'p', sinks: ['s'], interval: 1000 }, () => {});
  const get = async (path: string): Promise<string> => (await fetch(new URL(path, monitor.url))).text();
  try {
    // The reply for a route that does not exist names those that do.
    const routes = (await get('none')).match(/\/\w*/g) ?? [];
    const scraped = await get('metrics');
    const metrics = Array.from(scraped.matchAll(/^# TYPE (\S+) (\w+)/gm), ([, name, kind]) => {
      const labels = new RegExp(`^${name}(?:_sum)?\\{(.*)\\}`, 'm').exec(scraped)?.[1].match(/\w+(?==)/g) ?? [];
      return `metric ${name} is a ${kind} by ${labels.sort().join(', ')}`;
    });
    return [...routes.map((route) => `route ${route}`), ...metrics];
  } finally {
    monitor.close();
  }
}
