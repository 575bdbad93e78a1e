import type { Command } from 'commander';
import { deadLettersCommand } from './dead-letters.js';
import { verifyCommand } from './verify.js';

export const repairCommands: (() => Command)[] = [deadLettersCommand, verifyCommand];
