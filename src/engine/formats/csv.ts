import { delimitedFormat } from './delimited-format.js';

export const csv = delimitedFormat('csv', (options) => options);
