//! Lost sales with a lead time: a backlog model's policy, tuned by simulation of the true system.
//!
//! A backlog costs its rate in every period until it is cleared, and is made up by later orders. A lost sale costs
//! once, and is not. So the backlog model's shortage rate is searched for, on one seeded sample of demand. In the
//! periods that no order can reach, the model is given what will be sold instead of what is demanded, so that it
//! does not order for sales that are lost whatever it does. Where sales are often lost, a cap on each order helps
//! too: it stops one large order from refilling an empty pipeline.

use super::{Accuracy, Resolution, Solution, Solver, settings::ROUGH_NODES};
use crate::{
    Outcome,
    bracket::check_finite_optimum,
    demand::{Demand, Sampled},
    forward::project::Play,
    model::{Model, Problem},
    projection::{Evaluation, Projected, fill_rate},
    rule::Rule,
    simulate::simulate,
    slices::{most, sum},
};
use std::cell::RefCell;

/// Shortage rates are tried on a ladder with this many rungs to a doubling, over these doublings of the margin.
const RUNGS: i32 = 8;
const DOUBLINGS: std::ops::Range<i32> = -5..2;
/// Orders are capped at S - s plus so many periods' demand. The policy is then more than a min-max rule, so that
/// must save this share of the operating cost.
const CAPS: [f64; 3] = [0.8, 1.1, 1.5];
const WORTH_A_CAP: f64 = 0.015;
/// Runs times periods, within this range of runs.
const SIMULATED: usize = 60_000;
const RUNS: (usize, usize) = (500, 10_000);
/// The tuning is no finer than this, so a finer grid would be wasted.
const RTOL: f64 = 1e-3;
/// The backlog model sees sales only where they are less than this share of demand.
const NEARLY_ALL: f64 = 0.99;
/// The long run is a run of this many periods and two lead times, of which the first third is not counted.
const LONG_RUN: usize = 150;

/// The backlog model's shortage rates, by period and then the surcharges by tier; and the cap.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Tuning {
    rates: Vec<f64>,
    cap: f64,
}

/// Tunes for problems that differ from its own only in their shortage cost, and shares the work among them.
pub(super) struct Tuner<'a> {
    solver: &'a Solver<'a>,
    problem: &'a Problem,
    accuracy: Accuracy,
    paths: Vec<f64>,
    sales: Sampled<'a>,
    solved: RefCell<Vec<(Vec<f64>, Solution)>>,
    played: RefCell<Vec<(Vec<Rule>, Vec<Projected>)>>,
}

impl<'a> Tuner<'a> {
    pub fn new(solver: &'a Solver, problem: &'a Problem, accuracy: Accuracy) -> Outcome<Self> {
        let (model, demand, horizon) = (&problem.model, solver.demand, problem.model.horizon());
        check_finite_optimum(model)?;
        let paths = demand.source.sample(&demand.entries, 1, (SIMULATED / horizon).clamp(RUNS.0, RUNS.1))?;
        let mut sales = vec![vec![]; model.soonest(0).min(horizon)];
        let (mut sold, mut demanded) = (0.0, 0.0);
        for path in paths.chunks(horizon) {
            let mut stock = problem.stock;
            for (t, sales) in sales.iter_mut().enumerate() {
                stock += model.in_transit.get(t).unwrap_or(&0.0);
                let sale = path[t].min(stock);
                sales.push(sale);
                (stock, sold, demanded) = (stock - sale, sold + sale, demanded + path[t]);
            }
        }
        let sales = Sampled::new(if sold < NEARLY_ALL * demanded { sales } else { vec![] }, demand);
        let accuracy = Accuracy { rtol: accuracy.rtol.max(RTOL), exact_nodes: ROUGH_NODES, ..accuracy };
        Ok(Self {
            solver,
            problem,
            accuracy,
            paths,
            sales,
            solved: RefCell::default(),
            played: RefCell::default(),
        })
    }

    /// The cheaper of the best tuning and never ordering.
    pub fn best(&self, problem: &Problem) -> Outcome<Solution> {
        let (best, never) = (self.tuned(problem)?, self.apply(problem, None)?);
        Ok(if never.cost <= best.cost { Solution { resolution: best.resolution, ..never } } else { best })
    }

    pub fn tuned(&self, problem: &Problem) -> Outcome<Solution> {
        let (model, margins) = (&problem.model, margins(&problem.model));
        let largest = most(&margins[..model.horizon()]) + sum(&margins[model.horizon()..]);
        let largest = if largest > 0.0 { largest } else { 1.0 };
        let tuning = |(rung, cap): (i32, f64)| {
            let scale = (f64::from(rung) / f64::from(RUNGS)).exp2();
            Tuning { rates: margins.iter().map(|margin| margin / largest * scale).collect(), cap }
        };
        let cheapest = |choices: &mut dyn Iterator<Item = (i32, f64)>| -> Outcome<_> {
            let mut best = (f64::INFINITY, (0, 0.0));
            for choice in choices {
                let cost = self.apply(problem, Some(&tuning(choice)))?.cost;
                best = if cost < best.0 { (cost, choice) } else { best };
            }
            Ok(best)
        };
        let start = (f64::from(RUNGS) * largest.log2()).round() as i32;
        let (mut cost, mut best) =
            cheapest(&mut DOUBLINGS.map(|doublings| (start + RUNGS * doublings, f64::INFINITY)))?;
        for stride in [RUNGS / 2, RUNGS / 4, 1] {
            (cost, best) =
                cheapest(&mut [0, -stride, stride].into_iter().map(|more| (best.0 + more, best.1)))?;
        }
        let rungs = [best.0, start - RUNGS, start];
        let capped = cheapest(&mut rungs.into_iter().flat_map(|rung| CAPS.map(|cap| (rung, cap))))?;
        let purchases = model.least(|period| period.unit_cost) * model.total(|period| period.mean_demand);
        if cost - capped.0 > WORTH_A_CAP * (cost - purchases).abs() {
            best = capped.1;
        }
        self.apply(problem, Some(&tuning(best)))
    }

    /// The policy of a tuning, with its cost on the sample. Without one it never orders.
    pub fn apply(&self, problem: &Problem, tuning: Option<&Tuning>) -> Outcome<Solution> {
        let (rules, resolution) = match tuning {
            Some(tuning) => {
                self.backlog(&tuning.rates).map(|found| (capped(&found, tuning.cap), found.resolution))?
            }
            None => (vec![Rule::NEVER; problem.model.horizon()], Resolution::new(1.0, true, 0.0)),
        };
        let cost = Evaluation::new(&problem.model, self.play(problem, &rules)?).cost();
        Ok(Solution { tuning: tuning.cloned(), ..Solution::new(problem, rules, cost, resolution) })
    }

    /// A policy's averages on the sample.
    pub fn play(&self, problem: &Problem, rules: &[Rule]) -> Outcome<Vec<Projected>> {
        let (model, mut played) = (&problem.model, self.played.borrow_mut());
        let index = played.iter().position(|played| played.0 == rules).unwrap_or(played.len());
        if index == played.len() {
            self.solver.demand.source.proceed()?;
            played.push((
                rules.to_vec(),
                simulate(model, rules, problem.stock, &self.paths, model.horizon())?.projection,
            ));
        }
        let mut periods = played[index].1.clone();
        // The shortage cost may have changed since, but not where it has tiers.
        for (projected, period) in
            periods.iter_mut().zip(&model.periods).filter(|_| model.shortage_tiers.is_empty())
        {
            projected.shortage_cost = period.shortage_cost * projected.shortage;
        }
        Ok(periods)
    }

    /// The same problem with the demand of a lead time on its way, and one sd of it in stock.
    pub fn typical_start(&self) -> Problem {
        let demand = self.solver.demand;
        let periods = 0..self.problem.model.first_lead().min(demand.means.len());
        let unit = demand.unit.filter(|&unit| unit > 0.0);
        let round = |quantity: f64| unit.map_or(quantity, |unit| unit * (quantity / unit).ceil());
        let in_transit = demand.means[periods.clone()].iter().copied().map(round).collect();
        self.problem.starting(round(demand.spread_of(periods)), in_transit)
    }

    /// The fill rate when the periods whose orders count come round again and again.
    pub fn long_run_fill_rate(&self, play: Play, periods: usize) -> Outcome<f64> {
        let (model, lead_time) = (play.model, play.model.longest_lead());
        let Some(counted) = play.counted(periods) else { return Ok(0.0) };
        // Unless the forecast repeats itself, the demand before its first order arrives is none of that order's business.
        let uncounted = if counted.end < periods { 0 } else { lead_time };
        let cycle = counted.start..counted.end + uncounted;
        let length = (LONG_RUN + 2 * lead_time).max(3 * cycle.len());
        let source: Vec<usize> = cycle.clone().cycle().take(length + lead_time).collect();
        let rules: Vec<Rule> = source.iter().map(|&t| play.rules[t].clone()).collect();
        let round = model.of_periods(&source);
        let entries: Vec<usize> = source[..length].iter().map(|&t| play.demand.entries[t]).collect();
        let paths = play.demand.source.sample(&entries, 2, SIMULATED.div_ceil(length))?;
        let played = simulate(&round, &rules, 0.0, &paths, length)?
            .projection
            .into_iter()
            .enumerate()
            .skip(length / 3);
        let played = played.filter(|(t, _)| t % cycle.len() >= uncounted).map(|(_, period)| period);
        Ok(fill_rate(&played.collect::<Vec<_>>()))
    }

    fn backlog(&self, rates: &[f64]) -> Outcome<Solution> {
        if let Some((_, solution)) = self.solved.borrow().iter().find(|solved| solved.0 == rates) {
            return Ok(solution.clone());
        }
        let mut problem = self.problem.with_shortage_cost(|t| rates[t]);
        let model = &mut problem.model;
        let (demand, surcharges) =
            (Demand::new(&self.sales, (0..model.horizon()).collect())?, &rates[model.horizon()..]);
        model
            .shortage_tiers
            .iter_mut()
            .zip(surcharges)
            .for_each(|(tier, &surcharge)| tier.surcharge = surcharge);
        model.periods.iter_mut().zip(&demand.means).for_each(|(period, &mean)| period.mean_demand = mean);
        *model = Model { lost_sales: false, ..model.clone() }.ending(Some(model.salvage_value), None);
        let solver = Solver { demand: &demand, effort: self.solver.effort.clone() };
        let start =
            self.solved.borrow().last().map(|solved| solved.1.resolution).filter(|last| !last.on_lattice);
        let solution = solver.prove(&problem, Accuracy { start, ..self.accuracy })?;
        self.solver.effort.set(solver.effort.get());
        self.solved.borrow_mut().push((rates.to_vec(), solution.clone()));
        Ok(solution)
    }
}

/// Losing a sale saves its purchase, which a backlog only puts off. By period, and then the surcharges by tier.
fn margins(model: &Model) -> Vec<f64> {
    let cheapest = model.periods.iter().scan(f64::INFINITY, |cheapest, period| {
        *cheapest = period.unit_cost.min(*cheapest);
        Some(*cheapest)
    });
    let prices = std::iter::repeat_n(model.periods[0].unit_cost, model.lead_time).chain(cheapest);
    let margins =
        model.periods.iter().zip(prices).map(|(period, price)| (period.shortage_cost - price).max(0.0));
    let mut margin = model.most(|period| period.shortage_cost) - model.least(|period| period.unit_cost);
    let surcharges = model.shortage_tiers.iter().map(|tier| {
        margin += tier.surcharge;
        margin.clamp(0.0, tier.surcharge)
    });
    margins.chain(surcharges).collect()
}

/// The rules with no order above S - s plus `cap` times the mean demand of the period that it arrives in.
fn capped(solution: &Solution, cap: f64) -> Vec<Rule> {
    let (model, mut rules) = (&solution.problem.model, solution.rules.clone());
    for (rule, arrival) in rules.iter_mut().zip(model.periods.iter().skip(model.lead_time)) {
        let ((low, high), limits) = (rule.levels(), &mut rule.limits);
        if cap.is_finite() && low.is_finite() {
            let unit = if limits.pack > 0.0 { limits.pack } else { solution.step() };
            let wanted = unit * ((high - low + cap * arrival.mean_demand) / unit).round().max(1.0);
            limits.max = wanted.clamp(limits.min, limits.max);
        }
    }
    rules
}
