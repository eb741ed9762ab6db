//! The numbers that steer the search. None bears on whether a bound holds.

/// Up to this many nodes a lattice is solved exactly, whatever the tolerance.
pub const EXACT_NODES: f64 = 30_000.0;
/// The same for an item of a catalogue. Beyond it, meeting the default tolerance is quicker than being exact.
pub const EXACT_NODES_IN_A_CATALOGUE: f64 = 4_000.0;
/// Up to this many, whole numbers that share a factor still get a step of 1, so that every whole stock gets its
/// best order.
pub const WHOLE_NODES: f64 = 4_000.0;
/// The first grid off a lattice, from which the square law predicts the step.
pub const COARSE_NODES: f64 = 80.0;
/// Off a lattice, a quick evaluation doubles the step, at most twice, while that leaves so many nodes.
pub const PROJECTED_NODES: f64 = 2_000.0;
/// The most nodes where the step is chosen, and where it is given.
pub const MOST_NODES: f64 = 1_000_000.0;
pub const MOST_NODES_AT_A_GIVEN_STEP: f64 = 4_000_000.0;
/// Nodes times periods times lead time in one attempt: some ten seconds.
pub const MOST_WORK: f64 = 3e8;
pub const MOST_ATTEMPTS: usize = 60;
/// In a catalogue and under limits on the position, where the gap falls only with the step: some quarter of a second. A
/// tolerance under the default gets more in proportion.
pub const WORK_AT_A_LIMIT: f64 = 6e6;
/// Before a grid of more nodes than this, the window is tested on a cheaper one.
pub const COSTLY_NODES: f64 = 25_000.0;
/// With a given step, a stock within this many nodes simply joins the window.
pub const CHEAP_NODES: f64 = 10_000.0;
/// A window may grow by this factor to save a second search.
pub const STRETCH: f64 = 4.0;
/// Where late open orders stretch it further, the tolerance shrinks in step, down to this share.
pub const FINEST_FOR_LATE_ORDERS: f64 = 1e-3;

/// Each end of the window that is in doubt moves out by this share of its width.
pub const GROWTH: f64 = 0.6;
/// The core bounds curvature in blocks of this many cells. Moving those would change the bounds by itself.
pub const CELLS_IN_A_BLOCK: f64 = 16.0;
/// The share of the allowed width that the window, and that the cut tails, may each cost.
pub const WINDOW_SHARE: f64 = 0.1;
pub const TAIL_SHARE: f64 = 0.2;
/// On a lattice only the window keeps the bounds apart, so this many wider ones are tried that do not seem to help.
pub const PATIENCE: usize = 4;

/// The width falls with the step to the power 2, or 1 for point masses off the grid. Under this power the window may
/// be at fault, and under the second, refining is given up after [`PATIENCE`] tries.
pub const STALLED: f64 = 0.5;
/// Under limits on the position, this power shows that the step is at fault, and not the window.
pub const FIRST_ORDER: f64 = 0.8;
pub const HOPELESS: f64 = 0.2;
/// A power measured on fewer nodes than this, or above the second number, is taken to be 2.
pub const TELLING_NODES: f64 = 4_000.0;
pub const SQUARE_LAW: f64 = 1.5;
/// A finer step is aimed at this share of the prediction, or at the second where limits on the position make it erratic.
pub const AIM: (f64, f64) = (0.98, 0.8);
/// It is at most this share of the last.
pub const LEAST_REFINEMENT: f64 = 0.9;
/// Near the goal, where the levels happen to fall on the grid can outweigh a small refinement.
pub const REFINEMENT_AFTER_A_STALL: f64 = 0.6;
/// A step that would fall by more than the first factor falls by the second: a cheap grid between predicts it better.
pub const LEAP: (f64, f64) = (60.0, 10.0);

/// Bounds that differ by rounding alone have a gap of 0 if that is under this share of the cost.
pub const ROUNDING_ALONE: f64 = 1e-6;
/// From this gap on, the operating cost that it is measured by may really be 0.
pub const MEANINGLESS_GAP: f64 = 0.5;

/// With a gap above this on so many nodes, the window is at fault, and the right one is sought on no more nodes.
pub const WRONG_WINDOW: (f64, f64) = (0.1, 1_000.0);

/// The first window reaches this many sds above the mean demand. If that is too low it costs a cheap coarse pass,
/// but on a lattice a whole exact one.
pub const SDS_ABOVE: f64 = 2.7;
pub const SDS_ABOVE_ON_A_LATTICE: f64 = 4.0;
/// The tail of demand is taken to fall by a factor of e within so many sds.
pub const LONGEST_TAIL: f64 = 4.0;
/// And this many economic order quantities beyond that, but not past so many sds above all the demand there is.
pub const ECONOMIC_ORDERS: f64 = 1.6;
pub const SDS_ABOVE_EVERYTHING: f64 = 6.0;
/// Above a floor the window has this share of its usual height. It ends this share of its height beyond a limit.
pub const ROOM_ABOVE_A_FLOOR: f64 = 0.5;
pub const LIMIT_MARGIN: f64 = 0.04;
/// The chance of falling under the window, as a share of the tolerance; and where the result is to be exact.
pub const FALL_SHARE: f64 = 1e-3;
pub const EXACT_FALL: f64 = 1e-14;
/// The tails of demand are first cut to cost about this share of the tolerance, and then by the second factor less.
pub const CUT_SHARE: f64 = 1e-2;
pub const CUT_LESS: f64 = 1e-3;

/// In the long run every attempt takes many rounds, so grids are smaller: a lattice, and any.
pub const EXACT_NODES_IN_THE_LONG_RUN: f64 = 2_000.0;
pub const MOST_NODES_IN_THE_LONG_RUN: f64 = 100_000.0;
/// Nodes times passes in all the attempts of one search: some ten seconds.
pub const MOST_WORK_IN_THE_LONG_RUN: f64 = 2e8;
/// Its step is at most this share of a period's demand, and of what can be ordered beyond that.
pub const COARSEST_IN_THE_LONG_RUN: f64 = 0.5;
/// Its first window is guessed from this many economic order cycles, of at most so many periods in all.
pub const ORDER_CYCLES: f64 = 4.0;
pub const LONGEST_GUESS: f64 = 2_000.0;
/// What a pass costs by itself, in nodes.
pub const NODES_A_PASS: f64 = 100.0;
/// On a lattice, rounds go on until only rounding is left, or for this many nodes times passes. Otherwise they go on
/// until what is unsettled is this share of the allowed width, or of what the grid leaves.
pub const EXACT_LONG_RUN_WORK: f64 = 3e6;
pub const UNSETTLED_SHARE: f64 = 0.05;
/// Rounds have stalled if twice as many leave this share unsettled, once there are this many times the square of the
/// cycles that the window lasts.
pub const STALLED_ROUNDS: f64 = 0.8;
pub const ROUNDS_TO_FORGET: f64 = 8.0;

/// The shortage cost of a target is found to within this factor.
pub const PRECISION: f64 = 1.002;
/// For the long run, where the cost is not reported: to within this factor, or until the odds of meeting a
/// demand are above the target's by no more than this one.
pub const LONG_RUN_PRECISION: f64 = 1.05;
pub const LONG_RUN_EXCESS: f64 = 1.03;
/// An estimate of that cost aims at the odds to within this factor.
pub const AIMED_WITHIN: f64 = 1.015;
/// If it misses, the cost moves by at most this factor at a time, and three times.
pub const ESTIMATES_STRIDE: f64 = 1.5;
/// Unless an exact solve is as cheap, the cost is first found to this factor, by solves of this gap and these nodes.
pub const ROUGH_PRECISION: f64 = 1.05;
pub const ROUGH_GAP: f64 = 1e-2;
pub const ROUGH_NODES: f64 = 500.0;
/// The later solves of the search stop at this many nodes, and under limits on the position at so many times passes.
pub const UNPROVEN_NODES: f64 = 4_000.0;
pub const UNPROVEN_WORK_AT_A_LIMIT: f64 = 5e5;
/// Until the cost is enclosed, it moves by at most this factor at a time.
pub const LONGEST_STRIDE: f64 = 16.0;
/// This far from the first guess, it is asked whether the target needs no cost, or is out of reach.
pub const UNLIKELY: f64 = 200.0;
/// No shortage cost is tried beyond this many times the problem's other costs, or under as small a share.
pub const DEAREST: f64 = 1e7;
/// Where the target is out of reach, the last of what can be reached costs without limit. This much is given up.
pub const GIVEN_UP: f64 = 0.005;
/// A ceiling is then named as the cause if some level is this share of it.
pub const NEAR_A_CEILING: f64 = 0.5;
/// In the long run, less demand than this share of a whole unit a period is none.
pub const NEGLIGIBLE_DEMAND: f64 = 1e-6;
/// A fill rate over the forecast that is this far under a long-run target earns a note.
pub const FAR_SHORT: f64 = 0.15;

/// What lost sales with a lead time may spend.
#[derive(Debug, Clone, Copy)]
pub struct Allowance {
    /// On one attempt of the exact recursion, in pairs of a state and an order: about a nanosecond each.
    pub work: f64,
    /// On one plan of the rule: its nodes squared, times the periods.
    pub pairs: f64,
    /// The periods played to compare two tunings, and the least stride between their factors, in doublings.
    pub draws: usize,
    pub finest: f64,
}
pub const PIPELINE: Allowance = Allowance { work: 1e9, pairs: 2e6, draws: 60_000, finest: 0.25 };
pub const PIPELINE_IN_A_CATALOGUE: Allowance = Allowance { work: 1e7, pairs: 1e5, draws: 8_000, finest: 0.5 };
/// The first top is as many sds above the mean demand as a normal bound on the chance of a stockout gives, within these.
pub const TOP_SDS: (f64, f64) = (1.0, 5.0);
/// A top that is too low grows by this factor. If that is too much work, these shares of it are tried.
pub const TOP_GROWTH: f64 = 1.25;
pub const TOPS_TRIED: [f64; 4] = [1.0, 0.95, 0.9, 0.85];
/// Bounds that meet the tolerance are made to meet each other only for this share of the work.
pub const WORTH_POLISHING: f64 = 0.3;
/// With a gap above this, the recursion gives way to the rule.
pub const BETTER_THAN_THE_RULE: f64 = 5e-3;
/// The rule's range of nodes. They leave out at most this share of the window as sold before an order arrives, and
/// their range grows at most so many times.
pub const RULE_NODES: (f64, f64) = (60.0, 400.0);
pub const MOST_SOLD: f64 = 0.9;
pub const GROWTHS: usize = 12;
/// Narrow demand gets so many nodes to an sd, but at most so many times the allowance's.
pub const NODES_AN_SD: (f64, f64) = (3.0, 3.0);
/// The rule's factor on shortage stays within so many doublings of 1.
pub const DOUBLINGS: f64 = 6.0;
/// From this lead time on, the typical pipeline may be in lumps of so many periods' demand.
pub const LUMPY_LEAD: usize = 3;
pub const LUMPS: [f64; 5] = [1.0, 1.15, 1.4, 2.0, 4.0];
/// A long-run fill rate is exact once a round moves less probability than this. Otherwise so many periods are played,
/// in runs whose first so many and a lead time do not count.
pub const SETTLED: f64 = 1e-3;
pub const LONG_RUN_DRAWS: usize = 40_000;
pub const WARM_UP: usize = 50;
/// A policy whose unmet demand is within this factor of one that was played so is played on one of so many parts.
pub const ALIKE_IN_SERVICE: f64 = 1.25;
pub const LONG_RUN_PARTS: usize = 6;
/// For periods that repeat for ever: the work of one iteration to its end, which must allow so many rounds.
pub const STEADY_WORK: f64 = 5e9;
pub const FEWEST_ROUNDS: f64 = 80.0;
/// The rule then looks ahead, and is warmed up, for so many times as long as a full store lasts, which counts as at
/// most so many periods. It is tuned on the first number of periods, and priced on the second.
pub const SPANS_AHEAD: usize = 5;
pub const LONGEST_SPAN: usize = 200;
pub const STEADY_DRAWS: [usize; 2] = [100_000, 1_000_000];

/// The orders that could take the place of today's: how many, on how many nodes. Where they are simulated, how many,
/// on how many periods in all.
pub const CANDIDATES: usize = 48;
pub const CANDIDATE_NODES: f64 = 4_000.0;
pub const SIMULATED_CANDIDATES: usize = 12;
pub const CANDIDATE_DRAWS: usize = 20_000;
/// For the few other orders whose costs are only shown.
pub const EXPLAINING_DRAWS: usize = 8_000;

/// With a shelf life: the sds to spare in the first top, for the time until the next order and for the whole life; the
/// share by which a top grows, times the lots of a state; and the rounds that the work of the long run must allow.
pub const LOT_SDS: (f64, f64) = (2.0, 1.0);
pub const LOT_TOP_GROWTH: f64 = 0.33;
pub const FEWEST_ROUNDS_WITH_LOTS: f64 = 25.0;
/// The strides of the rule's tuning, of which an item of a catalogue takes the first alone.
pub const LOT_STRIDES: [f64; 6] = [1.0, 1.0, 1.0, 0.5, 0.5, 0.25];
/// Up to so many periods, the sample has paths enough to tune each period's level on its own.
pub const MOST_OWN_LEVELS: usize = 60;
/// A life has no bearing on the orders if its demand exceeds every position by so many sds.
pub const SOLD_IN_TIME_SDS: f64 = 5.0;
/// An item of a catalogue is tuned on one in so many of its paths.
pub const LOT_THINNING: usize = 4;
