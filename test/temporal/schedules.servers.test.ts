import { daylightSavingWarnings } from '../../src/temporal/daylight-saving.js';
import { findSchedule, saveSchedule } from '../../src/temporal/schedules.js';
import { useTemporal } from '../support/temporal.js';

const { client } = useTemporal();

async function scheduled(cron, timezone, look = (schedule) => schedule) {
  await saveSchedule(client, 'calendar', cron, { type: 'runFlow', timezone }, { file: '/none.conf' });
  try {
    return await look(await findSchedule(client, 'calendar'));
  } finally {
    await client.schedule.getHandle('calendar').delete();
  }
}

async function daysOfMay2024() {
  const [startTime, endTime] = ['2024-05-01', '2024-06-01'].map((day) => ({ seconds: Date.parse(day) / 1000 }));
  const asked = { namespace: 'default', scheduleId: 'calendar', startTime, endTime };
  const times = (await client.workflowService.listScheduleMatchingTimes(asked)).startTime;
  return times.map(({ seconds }) => new Date(Number(seconds) * 1000).getUTCDate());
}

// Its Mondays are the 6th, 13th, 20th and 27th.
test.each([
  ['30 4 1,13 * 1', [1, 6, 13, 20, 27]],
  ['30 4 1 * MON # a comment', [1, 6, 13, 20, 27]],
  ['0 30 4 1 * 7 *', [1, 5, 12, 19, 26]],
  ['30 4 */2 * 1', [13, 27]],
  ['30 4 1 * *', [1]],
  ['@weekly', [5, 12, 19, 26]],
])('"%s" fires in May 2024 on the days %j, as in cron', async (cron, days) => {
  expect(await scheduled(cron, 'UTC', daysOfMay2024)).toEqual(days);
});

test.each([
  ['asia/shanghai', '20:30'],
  ['ASIA/KOLKATA', '23:00'],
  ['Asia/Kolkata', '23:00'],
  ['utc', '04:30'],
  ['JST', '19:30'],
])('04:30 in %s is %s in UTC', async (zone, time) => {
  const { timezone, nextRuns } = await scheduled('30 4 * * *', zone);
  expect([timezone, nextRuns[0].toISOString().slice(11, 16)]).toEqual([zone, time]);
});

test.each(['0', '7', '5-7'])('a Sunday written as %s is warned of daylight saving', async (day) => {
  const { description } = await scheduled(`30 2 * * ${day}`, 'America/New_York');
  expect(daylightSavingWarnings(description.spec.calendars, 'America/New_York', Date.parse('2024-01-01'))).toEqual([
    expect.stringContaining('02:30 on 2024-03-10'),
  ]);
});
