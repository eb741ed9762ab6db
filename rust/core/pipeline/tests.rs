//! The bounds under every top, however low, against brute force; and the long run against published optima.

use super::{Size, prove, prove_steady};
use crate::{
    Outcome,
    bracket::{Bounds, Cycle, Grid},
    demand::{Demand, EXACT_TAIL, Listed, Nodes, Source, Summary, Tabulation},
    model::{Model, Period, PriceBreak, Problem, Tier},
    rule::Limits,
    solve::solve_steady,
};
use fastrand::Rng;
use std::{cell::Cell, collections::HashMap};

/// Each entry is a list of the chances of 0, 1, and so on.
#[derive(Default)]
struct Lists {
    lists: Vec<Vec<f64>>,
    numbers: [Vec<i64>; 3],
    values: [Vec<f64>; 4],
    /// How often the work could have been stopped.
    asked: Cell<usize>,
}

impl Lists {
    fn new(lists: Vec<Vec<f64>>) -> Self {
        let mut source = Self::default();
        let (Self { numbers: [first, start, size], values: [means, spreads, errors, weights], .. }, count) =
            (&mut source, lists.len());
        (*first, *errors) = (vec![0; count], vec![0.0; count]);
        for list in &lists {
            let moment = |power| {
                list.iter().zip(0..).map(|(chance, d)| chance * f64::from(d).powi(power)).sum::<f64>()
            };
            means.push(moment(1));
            spreads.push((moment(2) - moment(1).powi(2)).max(0.0).sqrt());
            start.push(weights.len() as i64);
            size.push(list.len() as i64);
            weights.extend(list);
        }
        Self { lists, ..source }
    }

    fn demand(&self, periods: usize) -> Demand<'_> {
        Demand::new(self, (0..self.lists.len()).cycle().take(periods).collect()).unwrap()
    }
}

impl Source for Lists {
    fn summary(&self) -> Summary<'_> {
        let Self { numbers: [first, start, size], values: [means, spreads, error, weights], .. } = self;
        let listed = Some(Listed { first, start, size, error, cdf_error: error, weights });
        Summary { means, spreads, atoms: &[1.0], listed, ..Summary::default() }
    }

    fn extent(&self, _: &[usize], _: f64) -> Outcome<Vec<(f64, f64)>> {
        unreachable!("every entry is listed")
    }

    fn table(&self, _: &[usize], _: Nodes) -> Outcome<Tabulation> {
        unreachable!("every entry is listed")
    }

    fn proceed(&self) -> Outcome<()> {
        self.asked.update(|asked| asked + 1);
        Ok(())
    }

    fn sample(&self, entries: &[usize], seed: u64, runs: usize) -> Outcome<Vec<f64>> {
        let mut rng = Rng::with_seed(seed);
        let draw = |&entry: &usize| {
            let left = self.lists[entry].iter().scan(rng.f64(), |left, chance| {
                *left -= chance;
                Some(*left)
            });
            left.take_while(|&left| left > 0.0).count() as f64
        };
        Ok(entries.repeat(runs).iter().map(draw).collect())
    }
}

fn seeds(default: u64) -> impl Iterator<Item = (u64, Rng)> {
    let count = std::env::var("ORDERUPTO_CASES").map_or(default, |text| text.parse().unwrap());
    (0..count).map(|seed| (seed, Rng::with_seed(seed)))
}

fn pick(rng: &mut Rng, choices: &[f64]) -> f64 {
    choices[rng.usize(..choices.len())]
}

fn random_model(rng: &mut Rng, periods: usize, lead_time: usize) -> (Model, Lists) {
    let lists = (0..periods).map(|_| {
        let weights: Vec<f64> =
            (0..4).map(|d| pick(rng, &[0.0, 0.1, 1.0]) + if d == 1 { 0.05 } else { 0.0 }).collect();
        weights.iter().map(|weight| weight / weights.iter().sum::<f64>()).collect()
    });
    let source = Lists::new(lists.collect());
    let (pack, capped) = (pick(rng, &[0.0, 0.0, 2.0, 3.0]), rng.u8(..3) == 0);
    let periods = source.values[0].iter().map(|&mean_demand| Period {
        mean_demand,
        unit_cost: pick(rng, &[0.0, 1.0, 1.0, 4.0]),
        setup_cost: pick(rng, &[0.0, 0.0, 2.0, 9.0, f64::INFINITY]),
        holding_cost: pick(rng, &[0.1, 0.5, 2.0]),
        shortage_cost: pick(rng, &[0.5, 6.0, 30.0, 30.0]),
        limits: Limits {
            min_position: f64::NEG_INFINITY,
            max_position: f64::INFINITY,
            min: pick(rng, &[0.0, 0.0, 3.0]),
            max: if capped { pick(rng, &[4.0, 6.0]) } else { f64::INFINITY },
            pack,
        },
    });
    let mut model = Model { lead_time, lost_sales: true, ..Model::new(periods.collect()) };
    for tiers in [&mut model.holding_tiers, &mut model.shortage_tiers] {
        tiers.extend((rng.u8(..4) == 0).then(|| Tier { from: pick(rng, &[1.0, 2.0, 5.0]), surcharge: 3.0 }));
    }
    if rng.u8(..3) == 0 {
        model.price_breaks =
            PriceBreak::between(&[3.0, 1.0, 0.0], &[2.0, pick(rng, &[4.0, 7.0])], rng.bool());
    }
    model.salvage_value = pick(rng, &[-1.0, 0.0, if capped { 6.0 } else { 0.0 }]);
    (model, source)
}

/// The least cost from period `t` on, by trying every order that could all be sold, or is needed for a limit or a break.
fn optimum(
    model: &Model,
    source: &Lists,
    t: usize,
    state: Vec<usize>,
    known: &mut HashMap<(usize, Vec<usize>), f64>,
) -> f64 {
    let (horizon, lead) = (model.horizon(), model.lead_time);
    if t == horizon {
        return -model.salvage_value * state[0] as f64;
    } else if let Some(&cost) = known.get(&(t, state.clone())) {
        return cost;
    }
    let due = model.in_transit.get(t + lead).filter(|_| t + lead < horizon).map_or(0, |&due| due as usize);
    let (period, mut best) = (model.periods[t], f64::INFINITY);
    let most = (3 * horizon.saturating_sub(t + lead)).max(7) + 2;
    for order in (0..=most).filter(|&order| model.limits(t).conform(order as f64) == order as f64) {
        let quantity = order as f64;
        let mut cost = if order > 0 {
            period.setup_cost + period.unit_cost * quantity + model.premium(quantity)
        } else {
            0.0
        };
        for (demand, chance) in source.lists[t].iter().enumerate().filter(|(_, chance)| **chance > 0.0) {
            let (left, lost) = (state[0].saturating_sub(demand), demand.saturating_sub(state[0]));
            let mut next = [&state[1..], &[order + due]].concat();
            next[0] += left;
            let later = model.discount * optimum(model, source, t + 1, next, known);
            cost += chance * (model.held(t).of(left as f64) + model.owed(t).of(lost as f64) + later);
        }
        best = best.min(cost);
    }
    known.insert((t, state), best);
    best
}

#[test]
fn the_bounds_hold_under_every_top() {
    let (mut loose, mut tight) = (0, 0);
    for (seed, mut rng) in seeds(150) {
        let lead = rng.usize(1..4);
        let horizon = lead + rng.usize(..6 - lead.min(3));
        let (mut model, source) = random_model(&mut rng, horizon, lead);
        model.in_transit = (0..=horizon).map(|_| pick(&mut rng, &[0.0, 0.0, 0.0, 1.0, 4.0])).collect();
        model.discount = pick(&mut rng, &[1.0, 0.9, 0.5]);
        let problem = Problem::new(model, pick(&mut rng, &[0.0, 0.0, 2.0, 9.0]), None).unwrap();
        let (model, demand) = (&problem.model, source.demand(horizon));
        let mut start: Vec<usize> = model.in_transit[..lead].iter().map(|&due| due as usize).collect();
        start[0] += problem.stock as usize;
        let best = optimum(model, &source, 0, start, &mut HashMap::new());
        for top in [0, 1, 2, 3, 5, 7, 10, 14, problem.position() as usize + 6 * (horizon - lead) + 15] {
            let size =
                Size::new((model, &demand), (1.0, lead), top, (problem.position(), horizon - lead)).unwrap();
            let bounds = prove(&problem, &demand, &size.unwrap()).unwrap().unwrap().bounds;
            let Bounds { lower, upper, rounding, .. } = bounds;
            assert!(lower <= best && best <= upper, "{seed}, {top}: {lower} {best} {upper}");
            assert!(rounding < 1e-6 && (top <= 14 || upper - best < rounding), "{seed}, {top}");
            (loose, tight) =
                (loose + usize::from(upper > best + 1e-3), tight + usize::from(bounds.width() == 0.0));
        }
    }
    assert!(loose > 50 && tight > 300, "the tops must be both too low and high enough: {loose}, {tight}");
}

#[test]
fn the_long_run_bounds_hold_under_every_top() {
    for (seed, mut rng) in seeds(25) {
        let (cycle, lead) = (rng.usize(1..4), rng.usize(1..3));
        let (mut model, source) = random_model(&mut rng, cycle, lead);
        model.periods[0].setup_cost = model.periods[0].setup_cost.min(5.0);
        let problem = Problem::new(model, 0.0, None).unwrap();
        let repeated = |periods| problem.model.repeated(periods);
        let solution = solve_steady(&problem, &source.demand(cycle), &source.values[1], 1e-4).unwrap();
        assert!(solution.gap <= 1e-4, "{seed}");
        // What more cycles add to the least cost of a long horizon.
        let [short, long] = [24, 48].map(|cycles| {
            let periods = cycles * cycle;
            let (finite, demand) =
                (Problem::new(repeated(periods), 0.0, None).unwrap(), source.demand(periods));
            crate::solve::solve(&finite, &demand, Default::default()).unwrap().cost
        });
        let bought = problem.model.least(|period| period.unit_cost) * source.values[0].iter().sum::<f64>();
        let (cost, evaluated) = (solution.cost * cycle as f64 + bought, solution.evaluation.unwrap().cost());
        assert!(((long - short) / 24.0 / cost - 1.0).abs() < 0.02, "{seed}: {cost} {long} {short}");
        assert!((evaluated / cost - 1.0).abs() < 1e-3, "{seed}: {cost} {evaluated}");

        let (round, demand) = (repeated(2 * cycle + lead + 1), source.demand(2 * cycle + lead + 1));
        for top in [0, 2, 4, 7, 11] {
            let size = Size::new((&round, &demand), (1.0, lead), top, (0.0, cycle)).unwrap().unwrap();
            let found = prove_steady(cycle, (&round, &demand), &size, (1e-4, 200)).unwrap().unwrap().bounds;
            assert!(
                found.lower <= solution.upper_bound && solution.lower_bound <= found.upper,
                "{seed}, {top}"
            );
        }
    }
}

#[test]
fn so_do_those_on_one_position_in_every_window_and_round() {
    let mut finite = 0;
    for (seed, mut rng) in seeds(60) {
        let cycle = rng.usize(1..4);
        let (mut model, source) = random_model(&mut rng, cycle, 0);
        model.periods[0].setup_cost = model.periods[0].setup_cost.min(5.0);
        (model.lost_sales, model.lead_time) = [(true, 0), (false, 0), (false, 2)][rng.usize(..3)];
        let (problem, demand, sds) =
            (Problem::new(model, 0.0, None).unwrap(), source.demand(cycle), &source.values[1]);
        let Ok(best) = solve_steady(&problem, &demand, sds, 1e-4) else { continue };
        let round = problem.model.repeated(3 * cycle + 2);
        let bought = round.least(|period| period.unit_cost) * source.values[0].iter().sum::<f64>();
        let rows = demand.table(0..cycle, Nodes { step: 1.0, reach: 50, tail: EXACT_TAIL }).unwrap();
        for (first, last) in [(0, 1), (0, 4), (-1, 9), (-6, 3), (-3, 20)] {
            let grid = Grid { step: 1.0, first, last, on_lattice: true, miss: 0.0 };
            let mut passes = Cycle::new(&round, cycle, grid, &rows.table(0..cycle), None).unwrap();
            for count in 0..25 {
                let latest = passes.round();
                let Bounds { lower, upper, .. } =
                    passes.certificate(&latest, sds).bounds[0].less_and_over(bought, cycle as f64);
                assert!(
                    lower <= best.upper_bound && best.lower_bound <= upper,
                    "{seed}, {grid:?}, {count}: {lower} {} {upper}",
                    best.cost
                );
                finite += usize::from((upper - lower).is_finite());
            }
        }
    }
    assert!(finite > 2000, "{finite}");
}

#[test]
fn the_long_run_has_the_published_optima() {
    let list = |first: f64, ratio: fn(f64) -> f64, length| {
        let chances = (1..=length)
            .scan(first, |chance, d| Some(std::mem::replace(chance, *chance * ratio(f64::from(d)))));
        Lists::new(vec![chances.collect()])
    };
    let (poisson, geometric) = (list((-5f64).exp(), |d| 5.0 / d, 45), list(1.0 / 6.0, |_| 5.0 / 6.0, 230));
    // Zipkin (2008), and with a setup cost Bijvank, Bhulai and Huh (2015).
    for (source, lead_time, shortage_cost, setup_cost, published) in [
        (&poisson, 1, 4.0, 0.0, 4.04),
        (&poisson, 3, 4.0, 0.0, 4.60),
        (&poisson, 2, 39.0, 0.0, 9.11),
        (&geometric, 2, 19.0, 0.0, 20.89),
        (&poisson, 2, 14.0, 5.0, 11.46),
    ] {
        let mean_demand = source.values[0][0];
        let period = Period {
            mean_demand,
            unit_cost: 0.0,
            setup_cost,
            holding_cost: 1.0,
            shortage_cost,
            limits: Limits::NONE,
        };
        let problem =
            Problem::new(Model { lead_time, lost_sales: true, ..Model::new(vec![period]) }, 0.0, None)
                .unwrap();
        let solution = solve_steady(&problem, &source.demand(1), &source.values[1], 1e-4).unwrap();
        assert!(
            solution.gap <= 1e-4 && (solution.cost - published).abs() < 0.0055,
            "{published}: {}",
            solution.cost
        );
    }
}

#[test]
fn each_pass_can_be_stopped_in_every_period() {
    let (model, source) = random_model(&mut Rng::with_seed(0), 40, 2);
    let (problem, demand) =
        (Problem::new(Model { salvage_value: 0.0, ..model }, 0.0, None).unwrap(), source.demand(40));
    let size = Size::new((&problem.model, &demand), (1.0, 2), 8, (0.0, 38)).unwrap().unwrap();
    prove(&problem, &demand, &size).unwrap();
    assert!(source.asked.get() >= 38 + 40);
}
