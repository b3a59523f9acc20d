import { revisionsOf } from '../../src/tables/revisions.js';
import { ask } from './support.js';

test.each([
  ['select explode(devices), count(*) over () from dw.users', 'generator beside a window'],
  ['select count(*) from dw.users group by props', 'map as key'],
  ['select collect_list(age) respect nulls from dw.users', 'collect with nulls'],
  ['select count(*) from dw.users group by grouping sets (())', 'grand total alone'],
  ["select name rlike '(?i)É' from dw.users", 'regex beyond RE2'],
  ["select substring_index(name, ',,', 1) from dw.users", 'overlapping delimiters'],
  ["select from_json(name, 'a int') from dw.users", 'from_json()'],
  ['select birthday + null from dw.users', 'date plus null'],
  ['select rand(1)', 'seeded random'],
  ['select cast(name as decimal(9, 2)) from dw.users', 'text to decimal'],
  ['select datediff(birthday, reg_date) from dw.users', 'text to date'],
  ['select hour(finish_time) from dw.orders', 'text to timestamp'],
  ['select mode(age, false) from dw.users', 'mode of any'],
  [
    "select datediff(dt, '2024-1-5'), hour('2024-01-05 1:00'), cast(status as int), mode(1), hash(status) from dw.orders group by all",
    undefined,
  ],
  ['select explode(devices), user_id + 1, rand() from dw.users', undefined],
  ['select count(*) over (), sum(user_id), collect_list(props) from dw.users group by rollup(city_id)', undefined],
  ["select name rlike '(?i)e$', substring_index(name, ', ', 1), split(tags, ',') from dw.users", undefined],
])('%s rests on the correction: %s', async (sql, name) => {
  expect(revisionsOf((await ask(sql)).constructs)).toEqual(name ? [[`spark ${name}`, 1]] : []);
});
