"""The words for each code that planning can give. `{}` stands for a period, and `day` is a date or a period."""

_GIVE_DAYS = "if it is in days, give lead_time_days, or else use longer periods"
_NOT_LIKELY = "no order is likely before the forecast ends, though"
_MORE_SERVICE = "for more service, give it a higher shortage_cost or target_fill_rate"
_PAST_THE_END = "no order would arrive before the forecast ends, as the lead time is {lead:,g} periods"
_SMALL_ORDERS = (
    "for an order of under {quantity:g}: give it a price with a min_quantity of 0, or a min_order of "
    "{quantity:g}"
)
_CUT = "the budget cut its order from {wanted:,.10g} to {order:,.10g}"
_EXPECTED = "at an expected cost of {cost:,.2f}"
_FORWARD = "brought forward, since the coming orders would not fit in the budget"
_MINIMUM = "min_order_value of {minimum:,.2f}"

# Why an item was not planned.
FAULTS = {
    "missing_cost": "it has no {cost}: give that or {other}",
    "needs_dates": "{option} needs dated periods, to know their length: give {other} instead",
    "not_whole": "{option} is {value:g}: give a whole number, or {whole_units=False}",
    "min_stock_above_max": "min_stock is {least:g}, which is above its max_stock of {most:g}: check both",
    "max_stock_under_one": "max_stock is {most:g}, which is under one unit: raise it, or give {whole_units=False}",
    "fixed_order_is_ruled_out": "fixed_order is {order:g}, but {option} rules out an order today: leave one out",
    "two_kinds_of_price": "its unit_cost changes by period, and it has prices by quantity: give only one of them",
    "no_price_for_small_orders": f"it has no price {_SMALL_ORDERS}",
    "small_orders_cost_less": "its unit_cost of {own:g} is less than its price of {price:g}, but counts "
    + _SMALL_ORDERS,
    "price_rise_too_steep": "unit_cost rises so much after {}, for so small a holding cost, that it pays to buy over "
    "{most:period} ahead: check both, or give {after='stop'} and a salvage_value if the item ends",
    "too_much_work": "a lead time of {lead:period}, with {horizon:period} in all, is too much work: "
    + _GIVE_DAYS,
    "too_much_work_in_pieces": "a lead time of {lead:piece} of periods, with {horizon:piece} in all, is too much work: "
    "order less often",
    "no_sales_to_learn": "it has no sales before the last period, so no forecast could be made for it",
    "lots_need_a_shelf_life": "it has lots, but no shelf_life_days for what is ordered: give that",
    "source_failed": "its source could not be planned: see that row",
    "no_store_is_planned": "none of the stores that it supplies could be planned: see their rows",
    "not_in_a_chain": "{option} does not work for a warehouse or its stores: leave it out for this product",
    "not_at_a_warehouse": "{option} does not work for a warehouse: give it for the stores alone, in the items",
    "differs_from_its_source": "its {option} is not that of its source: give both the same",
    "ends_apart_from_its_source": "with {after='stop'}, its forecast must end when that of its source does",
    "too_many_pieces": "its order days and arrivals cut the forecast into over {most:piece}: shorten it",
    "unexpected_failure": "failed unexpectedly with {error}",
}
# On an item that was planned.
REMARKS = {
    "negative_stock": "initial_stock is {stock:g}, but nothing is owed with lost_sales: it was taken as 0, so count it",
    "rounded": "{option} was rounded {way} to whole units",
    "outlier_left_out": "the {quantity:.6g} of {day} was left out of its history, as a lone outlier",
    "stopped_selling": "it sold steadily, and then nothing from {day} on, so little is ordered: if it was out of "
    "stock, give in_stock",
    "never_sold": "it has no sales, and so no demand: for a new item, give like or a forecast",
    "few_sales": "it has only {count:period} of sales, so its forecast is rough: give like, if it is like another item",
    "discount_is_a_factor": "discount is {discount:g}, but it is a factor: 5% a period is about 0.95",
    "cv_is_a_ratio": "cv is {cv:g}, but it is a ratio: 30% is 0.3",
    "no_unit_cost": "it has no unit_cost, so its order does not count towards the {limits}: give one",
    "blocked": "it is blocked, so it is not ordered",
    "max_order_is_zero": "max_order is 0, so it is never ordered: leave that empty for no limit",
    "salvage_value_is_far_off": "salvage_value counts only well after the forecast ends, unless {after='stop'}",
    "lead_time_past_end": _PAST_THE_END,
    "lead_time_past_forecast": f"{_PAST_THE_END}, so orders are for its closing level",
    "lead_time_may_be_days": "if that is days, give lead_time_days",
    "shape_is_lost": "in the periods that were cut into days, demand keeps its mean and sd, but not its shape",
    "due_too_late": "the {quantity:g} due from {day} on come too late to count, even in the position",
    "no_order_day": "no order can be placed today: the next can on {day}, and the levels are for then",
    "supplier_not_due": "it is next up for ordering on {day}, and the levels are for then",
    "for_demand_after_forecast": "about {share:.0%} of today's order is for demand after the forecast, taken "
    "to stay at "
    "its closing level",
    "more_than_will_be_sold": "about {share:.0%} of today's order is more than will ever be sold, by the forecast",
    "pack_outlasts_its_life": "its smallest order of {least:,.10g} is more than the {sold:,.3g} that should sell "
    "within its shelf life",
    "min_stock_outlasts_its_life": "its min_stock of {least:,.10g} is more than the {sold:,.3g} that should sell "
    "within its shelf life, so much of it is wasted: lower it",
    "much_is_wasted": "about {share:.0%} of what it orders over the forecast will expire: check its service and the "
    "terms of its orders",
    "expires_between_orders": "its shelf life of {days:g} days can end before the next order arrives, and the shelf "
    "stands empty until then: give more order_days, or a smaller review_days",
    "warehouse_is_short": "its source can ship only {order:,.10g} of the {wanted:,.10g} that it needs",
    "stores_left_out": "its order leaves out {count:store} that could not be planned",
    "fixed_order": "today's order is its fixed_order",
    "held_to_a_limit": "{limits} allows no larger order today",
    "levels_are_a_summary": "the best rule is not a plain min and max: order_now follows it, and the levels "
    "summarise it",
    "backlog_is_left": f"{_NOT_LIKELY} stock is owed: {_MORE_SERVICE}",
    "demand_is_left_unmet": f"{_NOT_LIKELY} most of its demand goes unmet: {_MORE_SERVICE}",
    "poorly_served": "only {fill_rate:.0%} of its demand is met from stock over the forecast: "
    + _MORE_SERVICE,
    "actuals_end_early": "the actuals cover {known:g} of its {periods:period}",
    "negative_actuals": "negative demand was played as 0",
    "demand_spread_over_days": "each period's demand was spread evenly over its days",
    "replay_is_an_average": "the replay is the average of {draws:draw} of the lead times",
    "overall_fill_rate_out_of_reach": "the overall_fill_rate is out of reach",
    "cut_by_budget": f"{_CUT}, {_EXPECTED}",
    "cut_with_supplier": f"{_CUT}, as part of its supplier's",
    "brought_forward": "{quantity:,.6g} of its order were " + _FORWARD,
    "unaffordable": "the smallest order that it can be part of costs {least:,.2f}, so it gets none until the budget of "
    "{budget:,.2f} is raised",
    "topped_up": "{quantity:,.10g} were added to its order, for the supplier's min_order_value",
    "top_up_is_large": "that is far more than it needs: a larger fixed_order may meet the minimum better",
    "waits_for_minimum": "its order of {quantity:,.10g} waits, for the supplier's min_order_value",
    "topped_up_for_free": "{quantity:,.10g} were added to its order, so that the delivery is free",
    "waits_for_free": "its order of {quantity:,.10g} waits for a delivery that is free",
    "fixed_order_under_minimum": "with its fixed_order, the supplier's order comes to {value:,.2f}, which is under its "
    + _MINIMUM,
    "max_order_under_minimum": "max_order keeps the supplier's orders to {value:,.2f}, so none can meet its "
    f"{_MINIMUM}: check both",
    "minimum_outlasts_lives": "goods worth only {value:,.2f} should sell within their shelf lives, which is under the "
    f"supplier's {_MINIMUM}, so any order is in part wasted",
    "no_room_for_minimum": "the limits on stock leave room for an order of only {value:,.2f}, under the "
    f"{_MINIMUM}: check both",
}
# On an item of a backtest, on a supplier, or on the whole plan.
OTHERS = {
    "no_order_in_time": "no order could arrive before its known demand ends: check the lead time, or start earlier",
    "no_known_demand": "none of its demand from {first} on is known",
    "current_levels_disagree": "current_min is {low} and current_max is {high}: give both, with the max at least the "
    "min, or neither",
    "demand_has_gaps": "{count} of its periods have no known demand: they were played as forecast, and not counted",
    "no_current_levels": "it has no current_min and current_max, so {rule} orders it as {instead} does",
    "in_one_plan": "in the plan for {day}, {note}",
    "never_ordered": "{note}",
    "supplier_has_no_items": "no item has this supplier",
    "supplier_has_faults": "{failed:,} of its {count:item} could not be planned, and count for nothing here",
    "supplier_has_no_prices": f"the {_MINIMUM} was not applied, because none of its items has a unit_cost: give those",
    "supplier_lacks_prices": f"its items with no unit_cost do not count towards the {_MINIMUM}: give them one",
    "supplier_topped_up": "its order of {value:,.2f} was topped up to the " + _MINIMUM + ", with {items}",
    "supplier_waits": "its order of {value:,.2f} would be under the " + _MINIMUM + ", and waits",
    "supplier_topped_up_for_free": "its order of {value:,.2f} was topped up to the free_above of {free:,.2f}, with "
    "{items}",
    "supplier_waits_for_free": "its order of {value:,.2f} would be under the free_above of {free:,.2f}, and waits",
    "delivery_is_free": "today's order pays no order_cost",
    "delivery_is_paid": "today's order is under the free_above of {free:,.2f}, and pays the order_cost of {fee:,.2f}",
    "supplier_orders_later": f"its next order, which must meet the {_MINIMUM}, waits for a later day",
    "supplier_unaffordable": f"the budget is under its {_MINIMUM}, so it gets no order until that is raised",
    "supplier_cut": "the budget cut {lines:line} of its order of {value:,.2f}, " + _EXPECTED,
    "supplier_put_off": "the budget put off its order of {value:,.2f}, " + _EXPECTED,
    "supplier_brought_forward": "part of {lines:line} was " + _FORWARD,
    "over_budget": "the orders would come to {value:,.2f}, so the budget of {budget:,.2f} cut {lines:line}. That is "
    "expected to cost {cost:,.2f}, if the next orders have no such limit",
    "budget_under_backlog": "the budget is below the {value:,.2f} that it takes to buy what is owed and not "
    "yet on order, "
    "so some of that stays owed: raise it, if customers cannot wait",
    "fixed_orders_over_budget": "the fixed orders alone come to {value:,.2f}, which is over the budget",
    "later_orders_over_budget": "the orders up to {day} would not fit in a budget of {budget:,.2f} on each "
    "order day, so "
    "part of {lines:line} was brought forward",
}
WORDING = FAULTS | REMARKS | OTHERS
