"""The columns of a plan."""

STATUSES = ("ok", "approximate", "error")
OK, APPROXIMATE, ERROR = range(3)
LEVELS = ("reorder_point", "reorder_at_or_below", "order_up_to")
REPLAYED = ("actual_operating_cost", "actual_fill_rate")
BY_ITEM = ("order_now", "operating_cost", "gap", "fill_rate", *REPLAYED)
# In the order of their urgency.
ACTIONS = ("expedite", "order", "excess", "none")
# What else comes back for each item.
FACTS = (
    "position",
    "price",
    # The position above which stock is in excess.
    "ceiling",
    # The tick of the first order day.
    "next_order",
    # The mean lead time, which may be given `in_days`, and the mean time between order days.
    "lead",
    "review",
    "in_days",
    "lost_sales",
    "discount",
    "max_order",
    # The largest order that the limits allow from its position.
    "room",
    # What its smallest order costs.
    "least_value",
    "is_fixed",
    "is_served",
    "demand",
)
# Under a budget: by how much demand will exceed the stock before the order after today's can arrive, on average; the sd
# of that; and the demand from one of those arrivals to the other.
NEED = ("lack", "lack_sd", "review_demand")
# The order that it would place with no minimum, and the value of that; and two figures of its whole group.
JOINT = ("wanted", "wanted_value", "joint_gap", "cost_of_waiting")
NUMBERS = (*BY_ITEM, "order_value", "stockout_risk", "calls_for_haste", *JOINT, *FACTS, *NEED)
EVALUATED = (
    "order_probability",
    "expected_order",
    "expected_on_hand",
    "expected_shortage",
    "stockout_probability",
    "operating_cost",
)
# The core's `details`, which no table lists.
DETAILS = ("unmet", "holding_cost", "shortage_cost")
# With suppliers: the tick at which a row's order is placed, and the chance of one in the replay.
PLACINGS = ("placed", "replayed")
BY_PERIOD = ("demand_mean", "demand_sd", *LEVELS, *EVALUATED)
OUTPUT_NAMES = frozenset({"status", "period", "note", *BY_ITEM, *BY_PERIOD})
