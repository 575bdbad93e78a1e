import type { Command } from 'commander';
import { initCommand } from './init.js';

export const setupCommands: (() => Command)[] = [initCommand];
