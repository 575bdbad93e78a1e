import type { Command } from 'commander';

export const inspectionCommands: (() => Command)[] = [];
