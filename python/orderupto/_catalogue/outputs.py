"""The columns of a plan."""

STATUSES = ("ok", "approximate", "error")
OK, APPROXIMATE, ERROR = range(3)
LEVELS = ("reorder_point", "reorder_at_or_below", "order_up_to")
REPLAYED = ("actual_operating_cost", "actual_fill_rate")
BY_ITEM = ("order_now", "operating_cost", "gap", "fill_rate", *REPLAYED)
# In the order of their urgency.
ACTIONS = ("expedite", "order", "excess", "none")
# What else comes back for each item. Of those in FACTS, `ceiling` is the position above which stock is in excess,
# `next_order` the tick of the first order day, and `lead` the mean lead time, which may be given `in_days`.
FACTS = (
    "position",
    "price",
    "ceiling",
    "next_order",
    "lead",
    "in_days",
    "lost_sales",
    "discount",
    "max_order",
)
# The order that it would place with no minimum, and the value of that; and two figures of its whole group.
JOINT = ("wanted", "wanted_value", "joint_gap", "cost_of_waiting")
NUMBERS = (*BY_ITEM, "order_value", "stockout_risk", *JOINT, *FACTS)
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
