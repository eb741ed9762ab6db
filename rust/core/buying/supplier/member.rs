//! One member of a group: its problem under some charges, and what its policy then does.

use super::{Line, Member, Purpose, Stopped};
use crate::{
    Failure, Note, Outcome,
    bracket::check_finite_optimum,
    buying::Service,
    buying::settings::TRIAL_GAP,
    error::shown,
    estimate::{Course, Ordered},
    model::Problem,
    projection::{Evaluation, Projected, fill_rate},
    solve::{
        Accuracy, Candidate, Method, Resolution, Scope, Solution, Solver, percent, reach, without_fractions,
    },
};
use std::{borrow::Cow, cell::Cell};

pub(super) struct Participant<'a> {
    number: usize,
    pub member: &'a Member<'a>,
    pub problem: Cow<'a, Problem>,
    /// For trials: the problem with a shortage cost in place of any target.
    pub priced: Option<Problem>,
    pub opens: Vec<Open>,
    solver: Solver<'a>,
    accuracy: Accuracy,
    /// That of the latest rough solve, whose tables serve the next.
    rough: Cell<Option<Resolution>>,
}

/// A period in which an item can order.
#[derive(Clone, Copy)]
pub(super) struct Open {
    pub period: usize,
    /// Its moment's place among the group's.
    pub slot: usize,
    /// What a cost in it counts today.
    pub weight: f64,
}

/// What a policy does. The lists follow the item's open periods.
#[derive(Clone, Default)]
pub(super) struct Response {
    /// Added to the setup costs; infinite for a period that is closed.
    pub charges: Vec<f64>,
    pub chances: Vec<f64>,
    /// The expected value of the goods ordered.
    pub values: Vec<f64>,
    /// Both without the charges.
    pub cost: f64,
    pub operating: f64,
    /// With them: a bound on the least cost, which an estimate lacks, and about how high a bound can be.
    pub lower_bound: f64,
    pub least: f64,
    /// For service: the demand not met for want of an earlier first date, and in an average cycle after that. Both are
    /// weighted by the shortage cost.
    pub unmet: (f64, f64),
}

impl<'a> Participant<'a> {
    pub fn new(number: usize, member: &'a Member<'a>, purpose: Purpose) -> Result<Self, Stopped> {
        let (model, stopped) = (&member.problem.model, |why| Stopped(number, why));
        let weights = (0..model.horizon())
            .scan(1.0, |weight, t| Some((t, std::mem::replace(weight, *weight * model.discount_over(t)))));
        let opens = weights.filter(|&(t, _)| model.limits(t).can_order());
        Ok(Self {
            number,
            member,
            problem: match (purpose, member.options.scope) {
                (Purpose::Service, Scope::Ongoing(_)) => {
                    Cow::Owned(without_fractions(member.problem, member.demand).neutral())
                }
                _ => without_fractions(member.problem, member.demand),
            },
            priced: None,
            opens: opens.map(|(period, weight)| Open { period, slot: 0, weight }).collect(),
            solver: Solver::new(model, member.demand).map_err(stopped)?,
            accuracy: Accuracy::of(member.options).map_err(stopped)?,
            rough: Cell::default(),
        })
    }

    pub fn stopped(&self, why: Failure) -> Stopped {
        Stopped(self.number, why)
    }

    pub fn goes_on(&self) -> bool {
        matches!(self.member.options.scope, Scope::Ongoing(_))
    }

    fn evaluated(&self) -> usize {
        self.member.options.scope.periods(&self.problem.model)
    }

    /// The holding cost and the demand of period `t`, each for one unit of time.
    pub fn rates(&self, t: usize) -> (f64, f64) {
        let (model, time) =
            (&self.problem.model, (self.member.moments[t + 1] - self.member.moments[t]) as f64);
        (model.held(t).first / time, model.periods[t].mean_demand / time)
    }

    pub fn demand_rate(&self) -> f64 {
        let moments = self.member.moments;
        self.problem.model.total(|period| period.mean_demand)
            / (moments[moments.len() - 1] - moments[0]) as f64
    }

    /// The time for which its first order can be sold, if that expires before its last period ends.
    pub fn life(&self) -> Option<f64> {
        let (t, moments, model) = (self.opens.first()?.period, self.member.moments, &self.problem.model);
        Some((moments.get(model.expiry(t).checked_add(1)?)? - moments[t + model.soonest(t)]) as f64)
    }

    /// The mean holding cost of that demand: twice the holding cost of an order cycle, over its length squared.
    pub fn carrying(&self) -> f64 {
        let (moments, horizon) = (self.member.moments, self.problem.model.horizon());
        let costs = (0..horizon).map(|t| self.rates(t).0 * self.problem.model.periods[t].mean_demand);
        costs.sum::<f64>() / (moments[horizon] - moments[0]) as f64
    }

    fn charged(&self, problem: &Problem, charges: &[f64]) -> Problem {
        let mut problem = problem.clone();
        for (open, &charge) in self.opens.iter().zip(charges) {
            let setup = &mut problem.model.periods[open.period].setup_cost;
            *setup = if charge.is_finite() { (*setup + charge).min(1e50) } else { charge };
        }
        if !problem.model.periods.iter().any(|period| period.limits.has_floor()) {
            return problem;
        }
        problem.with_floors(|floors| self.carry_floors_back(charges, floors))
    }

    /// Raises each date's floor so that, at mean demand, those of the closed periods after it are kept too.
    fn carry_floors_back(&self, charges: &[f64], floors: &mut [f64]) {
        let (periods, mut opens) =
            (&self.problem.model.periods, self.opens.iter().zip(charges).rev().peekable());
        let mut needed = f64::NEG_INFINITY;
        for t in (0..periods.len()).rev() {
            needed += periods[t].mean_demand;
            match opens.next_if(|(open, _)| open.period == t) {
                Some((_, charge)) if charge.is_finite() => {
                    floors[t] = floors[t].max(self.in_units(needed.min(periods[t].limits.may_order_below())));
                    needed = f64::NEG_INFINITY;
                }
                Some(_) => needed = needed.max(floors[t]),
                None => {}
            }
        }
    }

    /// The nearest quantity that the demand's whole units can make up.
    fn in_units(&self, quantity: f64) -> f64 {
        if self.member.demand.unit.is_some_and(|unit| unit.fract() == 0.0) {
            quantity.round()
        } else {
            quantity
        }
    }

    /// The first slot at which a floor calls for an order at mean demand, after so much is ordered today.
    pub fn needs_order_by(&self, order_now: Option<f64>) -> Option<usize> {
        let (model, order_now) = (&self.problem.model, self.order_today(order_now));
        let (mut position, mut since) = (self.problem.position() + order_now.unwrap_or(0.0), 0);
        let mut undecided = self.opens.iter().filter(|open| open.period > 0 || order_now.is_none());
        let first = undecided.find(|open| {
            position -=
                model.periods[since..open.period].iter().map(|period| period.mean_demand).sum::<f64>();
            since = open.period;
            self.in_units(position) < model.limits(open.period).must_order_below()
        });
        first.map(|open| open.slot)
    }

    /// Today's order, if the member comes with one or this one is to be tried.
    pub fn order_today(&self, tried: Option<f64>) -> Option<f64> {
        self.member.order_now.or(tried)
    }

    /// Whether a calendar must leave this period open. A problem on its own keeps to its floors on every path.
    pub fn stays_open(&self, open: &Open) -> bool {
        self.member.options.scope == Scope::Alone && self.problem.model.limits(open.period).has_floor()
    }

    /// An estimate or a quick solve, at the shortage cost for trials.
    pub fn try_out(&self, charges: Vec<f64>, order_now: Option<f64>) -> Outcome<Response> {
        let problem = self.charged(self.priced.as_ref().unwrap_or(&self.problem), &charges);
        self.try_as(problem, charges, self.order_today(order_now))
    }

    fn try_as(&self, problem: Problem, charges: Vec<f64>, order_now: Option<f64>) -> Outcome<Response> {
        let can_estimate = self.goes_on() && problem.target.is_none();
        match can_estimate.then(|| self.solver.estimated_course(&problem, order_now)).transpose()?.flatten() {
            Some(course) => Ok(self.estimated(&problem, &course, charges)),
            None => Ok(self.roughly_as(problem, charges, order_now)?.0),
        }
    }

    fn estimated(&self, problem: &Problem, course: &Course, charges: Vec<f64>) -> Response {
        let mut orders = course.orders.iter().peekable();
        let each = self.opens.iter().map(|open| {
            let order = orders.next_if(|order| order.period == open.period);
            order.map_or((0.0, 0.0), |order| {
                (order.chance, order.quantity * problem.model.price(order.period))
            })
        });
        let (chances, values): (Vec<f64>, Vec<f64>) = each.unzip();
        let paid = self.paid(&charges, &chances);
        let later = |of: fn(&Ordered) -> f64| course.orders.iter().map(of).sum::<f64>();
        let earliest = self.opens.first().map_or(0, |open| open.period + problem.model.latest(open.period));
        let early = course.unmet_at_first.iter().skip(earliest).sum();
        let unmet = self.weighed(
            problem,
            early,
            (later(|order| order.demand), later(|order| order.unmet)),
            course.orders.len(),
        );
        let (cost, operating) = (course.cost - paid, (course.operating - paid).max(0.0));
        Response {
            charges,
            chances,
            values,
            cost,
            operating,
            lower_bound: f64::NEG_INFINITY,
            least: course.cost,
            unmet,
        }
    }

    /// The expected charges.
    fn paid(&self, charges: &[f64], chances: &[f64]) -> f64 {
        let paid = self.opens.iter().zip(charges).zip(chances).filter(|((_, charge), _)| charge.is_finite());
        paid.map(|((open, charge), chance)| open.weight * charge * chance).sum()
    }

    /// The member's problem with the shortage cost that its target implies under some charges, and what it then does.
    pub fn first_try(&self, charges: Vec<f64>) -> Outcome<(Response, Option<Problem>)> {
        check_finite_optimum(&self.problem.model)?;
        if self.problem.target.is_none() {
            return Ok((self.try_out(charges, None)?, None));
        }
        let neutral = self.goes_on().then(|| self.charged(&self.problem, &charges).neutral());
        let aim = neutral.map(|neutral| self.solver.aim(&neutral, self.evaluated())).transpose()?.flatten();
        let Some(aim) = aim else {
            let (response, found) = self.solve(charges, None)?;
            return Ok((response, Some(self.priced_as(&found))));
        };
        let priced = self.problem.with_shortage_cost(|_| aim.shortage_cost);
        Ok((self.try_as(self.charged(&priced, &charges), charges, self.member.order_now)?, Some(priced)))
    }

    /// Keeps the tables of a large group from filling the memory.
    pub fn keep_at_most(&self, nodes: usize) {
        self.solver.keep_at_most(nodes);
    }

    pub fn roughly(&self, charges: Vec<f64>, order_now: Option<f64>) -> Outcome<(Response, Solution)> {
        let problem = self.charged(self.priced.as_ref().unwrap_or(&self.problem), &charges);
        self.roughly_as(problem, charges, self.order_today(order_now))
    }

    /// A trial whose lower bound, if it has one, holds for any calendar and any order today.
    pub fn try_freely(&self, charges: Vec<f64>) -> Outcome<Response> {
        let problem = self.freed(self.priced.as_ref().unwrap_or(&self.problem), &charges);
        self.try_as(problem, charges, None)
    }

    /// A calendar or a given order may pass over a floor, so the problems that bound their cost have none.
    fn freed(&self, problem: &Problem, charges: &[f64]) -> Problem {
        let problem =
            self.member.order_now.map_or_else(|| problem.clone(), |order| problem.allowing_today(order));
        self.charged(&problem.with_floors(|floors| floors.fill(f64::NEG_INFINITY)), charges)
    }

    fn roughly_as(
        &self,
        problem: Problem,
        charges: Vec<f64>,
        order_now: Option<f64>,
    ) -> Outcome<(Response, Solution)> {
        let rough = Accuracy { start: self.rough.get(), ..self.accuracy.rough(TRIAL_GAP) };
        let scope = if self.goes_on() { self.member.options.scope } else { Scope::Season };
        let solution = self.solver.best(&problem, rough, scope)?;
        self.rough.set(
            Some(solution.resolution).filter(|used| !used.on_lattice && !problem.model.needs_whole_state()),
        );
        self.responded(solution, charges, order_now, rough)
    }

    /// For the member's own target. Where that is for the long run, the bounds are left to [`Self::proven`].
    pub fn solve(&self, charges: Vec<f64>, order_now: Option<f64>) -> Outcome<(Response, Solution)> {
        let (problem, order_now) = (self.charged(&self.problem, &charges), self.order_today(order_now));
        let (scope, model) = (self.member.options.scope, &problem.model);
        let accuracy = if self.is_proven_later() { self.accuracy.unproven() } else { self.accuracy };
        let solution = self.solver.best(&problem, accuracy, scope)?;
        let moved = !self.goes_on() && order_now.is_some_and(|order| order != solution.order_now());
        let found = self.responded(solution, charges.clone(), order_now, accuracy)?;
        let missed = |own: &Solution| {
            let reached = fill_rate(own.evaluation.as_ref()?.periods.get(model.first_lead()..)?);
            (reached < problem.target?).then_some(reached)
        };
        let Some(reached) = missed(&found.1).filter(|_| moved) else { return Ok(found) };
        // Another first order gives another fill rate, so the shortage cost is found anew with that order in place.
        let method = Method::of(&self.solver, &problem, accuracy, scope);
        let solution = reach(&method, &problem, accuracy, scope, order_now)?;
        let anew = self.responded(solution, charges, order_now, accuracy)?;
        if anew.1.converged || missed(&anew.1).is_none() {
            return Ok(anew);
        }
        // No cost makes up for that order, so the later levels stay as they were.
        let (response, mut solution) = found;
        let text = format!(
            "With an order of {} today, the target_fill_rate is out of reach: the policy reaches {}.",
            shown(solution.order_now()),
            percent(reached)
        );
        solution.notes.push(Note::remark("target_out_of_reach", "target_fill_rate", None, text));
        Ok((response, Solution { converged: false, ..solution }))
    }

    /// Any other target is for the very policy that is returned.
    fn is_proven_later(&self) -> bool {
        self.goes_on() || (self.member.options.scope == Scope::Season && self.problem.target.is_none())
    }

    /// What [`Self::solve`] found, with bounds to the member's own tolerance.
    pub fn proven(
        &self,
        (response, found): (Response, Solution),
        order_now: Option<f64>,
    ) -> Outcome<(Response, Solution)> {
        if !(self.is_proven_later() && self.accuracy.improves_on(&found)) {
            return Ok((response, found));
        }
        let problem = self.charged(&self.priced_as(&found), &response.charges);
        let accuracy = self.accuracy.after(&found);
        let solution = match self.order_today(order_now) {
            Some(quantity) => {
                self.solver.prove_with_order(Solution { problem, ..found }, quantity, accuracy)?
            }
            None => Solution {
                converged: found.converged,
                notes: found.notes,
                ..self.solver.prove(&problem, accuracy)?
            },
        };
        self.responded(solution, response.charges, None, self.accuracy)
    }

    /// The member's problem with a solution's shortage cost.
    pub fn priced_as(&self, solution: &Solution) -> Problem {
        self.problem.with_shortage_cost(|t| solution.problem.model.periods[t].shortage_cost)
    }

    /// A bound on the least cost under these charges, with a solution's shortage cost.
    pub fn lower_bound(&self, solution: &Solution, charges: &[f64], rtol: f64) -> Outcome<f64> {
        let accuracy = Accuracy { rtol: rtol.max(self.accuracy.rtol), ..self.accuracy };
        let accuracy = if self.goes_on() { accuracy.unproven() } else { accuracy };
        let problem = self.freed(&self.priced_as(solution), charges);
        Ok(self.solver.best(&problem, accuracy, self.member.options.scope)?.lower_bound)
    }

    fn responded(
        &self,
        mut solution: Solution,
        charges: Vec<f64>,
        order_now: Option<f64>,
        accuracy: Accuracy,
    ) -> Outcome<(Response, Solution)> {
        if let Some(quantity) = order_now {
            solution = self.solver.commit(solution, quantity, accuracy)?;
        }
        let model = &self.problem.model;
        let evaluation = self.solver.project(&solution, model.horizon())?;
        let each = |of: &dyn Fn(usize, &Projected) -> f64| -> Vec<f64> {
            self.opens.iter().map(|open| of(open.period, &evaluation.periods[open.period])).collect()
        };
        let chances = each(&|_, period| period.order_probability);
        let values = each(&|t, period| period.order * model.periods[t].unit_cost + period.premium);
        let paid = self.paid(&charges, &chances);
        let (cost, operating) = (solution.cost - paid, (evaluation.operating() - paid).max(0.0));
        let unmet = self.unmet(&solution, &evaluation, &charges);
        let response = Response {
            charges,
            chances,
            values,
            cost,
            operating,
            lower_bound: solution.lower_bound,
            least: solution.lower_bound,
            unmet,
        };
        Ok((response, Solution { evaluation: Some(evaluation), ..solution }))
    }

    fn unmet(&self, solution: &Solution, evaluation: &Evaluation, charges: &[f64]) -> (f64, f64) {
        let (model, end) = (&self.problem.model, evaluation.periods.len());
        let open = self.opens.iter().zip(charges).filter(|(_, charge)| charge.is_finite());
        let dates: Vec<usize> = open.map(|(open, _)| open.period).collect();
        let arrival = |t: Option<usize>| t.map_or(end, |t| (t + model.latest(t)).min(end));
        let (earliest, first) =
            (arrival(self.opens.first().map(|open| open.period)), arrival(dates.first().copied()));
        let sum = |periods: &[Projected], of: fn(&Projected) -> f64| periods.iter().map(of).sum::<f64>();
        let (early, later) = (&evaluation.periods[earliest.min(first)..first], &evaluation.periods[first..]);
        let later = (sum(later, |period| period.demand), sum(later, |period| period.unmet));
        self.weighed(&solution.problem, sum(early, |period| period.unmet), later, dates.len())
    }

    /// [`Response::unmet`], from what goes unmet for want of an earlier date, and what is asked for and unmet over so many
    /// cycles after that.
    fn weighed(
        &self,
        priced: &Problem,
        early: f64,
        (demand, unmet): (f64, f64),
        cycles: usize,
    ) -> (f64, f64) {
        if !(self.member.for_service && self.goes_on()) {
            return (0.0, 0.0);
        }
        let terms = priced.model.periods[0];
        let margin =
            (terms.shortage_cost - if priced.model.lost_sales { terms.unit_cost } else { 0.0 }).max(0.0);
        let usual = self.problem.target.map_or(unmet, |target| (1.0 - target) * demand);
        (margin * early, margin * usual / cycles.max(1) as f64)
    }

    /// Orders from the solution's own to about each of the `ends`, with no charge on today's.
    pub fn candidates(
        &self,
        solution: &Solution,
        response: &Response,
        ends: &[f64],
    ) -> Outcome<Vec<Candidate>> {
        let today = self.opens.first().filter(|open| open.period == 0).map(|_| response.charges[0]);
        let ends = if self.member.order_now.is_some() { &[] } else { ends };
        self.solver.candidates(solution, ends, today.filter(|charge| charge.is_finite()).unwrap_or(0.0))
    }

    pub fn cost_of_no_order(&self, solution: &Solution) -> Outcome<f64> {
        Ok(self.solver.extra_costs(solution, &[0.0])?[0])
    }

    pub fn line(
        &self,
        mut solution: Solution,
        (wanted, topped_up): (f64, bool),
        smaller_orders: Vec<Vec<Candidate>>,
        purpose: Purpose,
    ) -> Outcome<Line> {
        let (order, scope) = (solution.order_now(), self.member.options.scope);
        let service = (purpose == Purpose::Service)
            .then(|| Service::of(&self.solver, &solution, self.accuracy, scope))
            .transpose()?;
        let (operating, priced) =
            (solution.evaluation.as_ref().map(Evaluation::operating), self.priced_as(&solution));
        self.solver.conclude(&self.problem, &mut solution, self.accuracy, scope)?;
        if scope != Scope::Alone {
            solution.evaluation =
                solution.evaluation.map(|found| Evaluation::new(&priced.model, found.periods));
        } else if topped_up && order > 0.0 {
            // An order that was not raised may no longer be the best either, since the calendar has changed.
            let gap = (solution.upper_bound - solution.lower_bound) / operating.unwrap_or(0.0);
            if order > wanted || gap > self.accuracy.rtol {
                solution.gap = solution.gap.max(gap);
                solution.converged &= solution.gap <= self.accuracy.rtol;
                let instead =
                    if order > wanted { format!(" and not {}", shown(wanted)) } else { String::new() };
                let text = format!(
                    "Today's order is {}{instead}, to meet the min_order_value. The gap includes what that costs.",
                    shown(order)
                );
                solution.notes.push(Note::remark("topped_up", "min_order_value", None, text));
            }
        }
        Ok(Line { solution, wanted, before_top_up: None, smaller_orders, service })
    }
}
