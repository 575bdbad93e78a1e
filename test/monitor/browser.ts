import { type Browser, chromium as launcher } from 'playwright-core';
import { chromium } from '../support/stack/tools.js';

const OFFLINE = ['--disable-background-networking', '--disable-component-update', '--disable-sync', '--disable-quic'];

export async function launchBrowser(extraEnv: NodeJS.ProcessEnv = {}): Promise<Browser> {
  const { path, env } = await chromium();
  return launcher.launch({
    executablePath: path,
    env: { ...env, ...extraEnv },
    args: [...OFFLINE, '--disable-gpu', '--disable-lcd-text', '--font-render-hinting=none', '--no-first-run'],
  });
}
