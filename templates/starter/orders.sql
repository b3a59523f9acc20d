select uid, count(*) as week_orders, sum(amount) as week_spend
from shop.orders
where dt between '${WEEK_AGO}' and '${ORDER_DAY}'
group by uid
