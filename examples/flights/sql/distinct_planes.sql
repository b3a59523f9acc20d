-- The exact number of planes that each carrier flew on two days, from one bitmap for each day.
with flights as (
  select * from olap.doris_intermediate_hive_table_flights_20130101
  union all
  select * from olap.doris_intermediate_hive_table_flights_20130102
),
daily as (
  select dt, carrier, bitstring_agg(tailnum::int, 1, 5000) as planes from flights group by dt, carrier
)
select carrier, bit_count(bit_or(planes)) as planes from daily group by carrier order by carrier
