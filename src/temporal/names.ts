export const TASK_QUEUE = 'featureflow';
