import type { Command } from 'commander';
import { checkCommand } from './check.js';
import { seekCommand } from './seek.js';
import { statusCommand } from './status.js';

export const inspectionCommands: (() => Command)[] = [checkCommand, statusCommand, seekCommand];
