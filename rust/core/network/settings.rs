//! The constants of a network. None bears on the validity of its bound.

/// Where stock is shared out, the stores' levels are credited with at most this share of their own holding cost. More
/// would send out all the stock at once, before anyone knows where it will be needed.
pub const MOST_CREDIT: f64 = 0.6;
/// The warehouse's policy takes its holding cost to be at least this share of the stores'.
pub const LEAST_HOLDING: f64 = 1e-3;
/// The bound tries these shares of the stores' holding costs as the most credit, until one gives a bound.
pub const BOUNDS_CREDITS: [f64; 3] = [1.0, 0.2, 0.0];
/// A lost sale counts as a backlog that costs this share of its margin.
pub const LOST_AS_OWED: f64 = 0.6;
/// A store draws nothing while it is expected to be so many sds over its level.
pub const OVERSTOCKED: f64 = 1.0;
/// A store's stock counts against the warehouse's order as far as a demand of so many sds over the mean would use it.
pub const ROOM_TO_SELL: f64 = 0.7;
/// To the warehouse, a unit under a store's minimum costs so many times its holding, and one under the floor of a target so many.
pub const UNDER_A_MINIMUM: f64 = 50.0;
pub const UNDER_A_TARGETS_FLOOR: f64 = 4.0;
/// The warehouse's problem and the stores' targets are solved to this gap where only a policy is wanted.
pub const LEVELS_GAP: f64 = 3e-3;
/// The most kinks in a period of the warehouse's cost.
pub const MOST_KINKS: usize = 96;
/// The rates of saving at which the stores' levels are listed, for sharing out stock.
pub const RUNGS: usize = 48;
/// Stock is never held back where it would save more than this share of the most that it can.
pub const NEVER_HELD_BACK: f64 = 0.6;
/// The nodes of the total demand: to an sd at a gap of 1e-4, and at most in all.
pub const NODES_AN_SD: f64 = 250.0;
pub const MOST_NODES: f64 = 32_768.0;

/// Periods times stores times runs: in one play of the tuning, with backlog at a price and otherwise; and in the play that is
/// reported. The runs are kept in a range.
pub const TUNING_DRAWS: [usize; 2] = [10_000, 20_000];
pub const FINAL_DRAWS: usize = 100_000;
pub const RUNS: (usize, usize) = (32, 20_000);
/// In a catalogue, at most so many draws and runs are reported.
pub const IN_A_CATALOGUE: (usize, usize) = (60_000, 300);
/// The strides of the tuning, with backlog and with lost sales.
pub const STRIDES: [&[f64]; 2] = [&[1.0, 0.5], &[1.0, 1.0, 0.5, 0.25]];
/// The shortage cost that stands for a target is raised in at most so many rounds.
pub const PRICING_ROUNDS: usize = 4;
/// Each makes up this share of what the odds of being met lack. The stores also gain from each other's costs.
pub const PRICING_STEP: f64 = 0.6;
/// That ends once those odds are off by less than this, in their logarithm.
pub const LEFT_TO_THE_LEVELS: f64 = 0.3;
/// In the tuning, a shortage that a target does not allow counts so many times more.
pub const MISSING_A_TARGET: f64 = 2.0;
/// A store's level then moves towards its target in so many rounds, and then only upwards in as many. It stays in a range of sds.
pub const SERVICE_ROUNDS: usize = 3;
pub const SERVICE_SDS: (f64, f64) = (-1.0, 3.0);
/// A target counts as met within this much.
pub const NEAR_A_TARGET: f64 = 0.02;
/// Periods times stores. The fewest runs then take some 50 MB.
pub const MOST_CELLS: usize = 200_000;
