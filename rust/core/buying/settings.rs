//! The numbers that steer the search for a supplier's calendar and for a budget's orders.

/// Calendars and splits of an order cost are compared by solves of this gap.
pub const TRIAL_GAP: f64 = 3e-3;
/// A calendar's first date and its number of dates are found to within one part in so many.
pub const FINEST_CALENDAR: usize = 7;
/// Doing without a calendar is tried in earnest if it starts within this share of the best one's operating cost.
pub const NO_CALENDAR_WITHIN: f64 = 0.15;
/// Each new plan moves the first date, so what goes unmet until then ranges from nothing to a limit. At so many times
/// what a cycle may leave unmet, backtests keep to their targets. Beyond it, a shortage counts so many times over.
pub const LATEST_FIRST_DATE: f64 = 1.6;
pub const LATENESS_PENALTY: f64 = 30.0;
/// Targets' floors call for a supplier's order once this share of its items is under them: the mean of their shares of
/// its lines and of its demand. So among ten items, any one does.
pub const SHARE_THAT_CALLS: f64 = 0.05;
/// A member that would order alone with less than this chance is not charged, so that its setup costs stay level.
pub const LEAST_CHARGE: f64 = 0.02;
/// The splits tried for a lower bound. Its solves are made finer until the gap is so many times their tolerance.
pub const SPLITS: usize = 2;
pub const ROUGH_BOUND: f64 = 10.0;
/// The nodes of demand's tables that all the members of a group may keep between solves.
pub const GROUP_TABLE_VALUES: usize = 8_000_000;

/// A sum of values meets a minimum or a budget that it misses by this share: three times 0.1 is not 0.3.
pub const VALUE_ROUNDING: f64 = 1e-13;
/// The states of a knapsack. Those for each supplier's amounts share the second number, but have at least the third.
pub const KNAPSACK_STATES: usize = 512;
pub const BASKET_STATES: usize = 4_000;
pub const FEWEST_STATES: usize = 16;
/// Under a budget, a supplier's orders are worked out for so many amounts, and refined in at most so many rounds.
pub const AMOUNTS: usize = 24;
pub const BUDGET_ROUNDS: usize = 8;
/// They are also worked out for so many earlier dates of the next order.
pub const SOONER_DATES: usize = 3;
/// What a unit of money is taken to cost, in turn, to find an order between a minimum and a budget.
pub const PRICES_OF_MONEY: [f64; 6] = [0.0, 0.01, 0.1, 1.0, 10.0, 1e6];

/// An order that follows another within days must save this share of the operating cost, which is about the noise of trials.
pub const WORTH_A_SECOND_ORDER: f64 = 0.005;
/// The first calendar that is tried, and one that waits for free delivery, have cycles of at most this share of the
/// shortest shelf life.
pub const SHARE_OF_A_LIFE: f64 = 0.6;
