import path from 'node:path';

/** This file runs as dist/src/cli/package-root.js. */
export const PACKAGE_ROOT = path.resolve(__dirname, '../../..');
