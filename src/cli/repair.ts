import type { Command } from 'commander';

export const repairCommands: (() => Command)[] = [];
