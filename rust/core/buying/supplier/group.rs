//! The members side by side: the moments at which they can order, and what their policies cost together.

use super::{
    Stopped, Supplier,
    member::{Open, Participant, Response},
};
use crate::{Failure, Outcome, buying::settings::*, solve::Solution};

pub(super) struct Group<'a> {
    pub items: Vec<Participant<'a>>,
    pub supplier: Supplier,
    pub slots: Vec<Slot>,
    /// The cost of holding goods worth 1 for one unit of time, and the worth of that time's demand.
    pub holding_rate: f64,
    pub turnover: f64,
    /// The worth of all that sells within its shelf life, and the cost of wasting goods worth 1.
    pub sellable: f64,
    waste_rate: f64,
}

/// A moment at which some member can order.
#[derive(Clone, Copy, Default)]
pub(super) struct Slot {
    pub moment: i64,
    /// The time until the next.
    pub length: f64,
    /// What a cost then counts today: the most that it does for any of those members.
    pub weight: f64,
    /// The share of the order cost and of the minimum that falls to the members. Those that go on after their last
    /// period take their part with them.
    pub part: f64,
    /// The holding cost, for one unit of time, of the demand that an order then would be the last to reach.
    pub carrying: f64,
}

/// A policy for each member.
#[derive(Clone, Default)]
pub(super) struct Trial {
    pub responses: Vec<Response>,
    /// Both with the order costs.
    pub cost: f64,
    pub operating: f64,
    /// The cost, with an estimate of what a lasting minimum will add.
    pub score: f64,
    /// The score, with a penalty on a first date that is too late for the members' service.
    pub rank: f64,
}

pub(super) struct Settled {
    pub trial: Trial,
    pub solutions: Vec<Solution>,
    /// How many members miss their targets.
    pub misses: usize,
    /// Today's orders, if they were given.
    pub given: Option<Vec<f64>>,
}

impl Settled {
    pub fn orders(&self) -> Vec<f64> {
        self.solutions.iter().map(Solution::order_now).collect()
    }
}

/// The chance that none of some members orders at a moment, to which one can be added or from which taken away.
#[derive(Clone, Copy, Default)]
struct Silence {
    certain: f64,
    logarithm: f64,
}

impl Silence {
    fn count(&mut self, chance: f64, times: f64) {
        if chance > 1.0 - 1e-13 {
            self.certain += times;
        } else {
            self.logarithm += times * (-chance).ln_1p();
        }
    }

    fn chance(self) -> f64 {
        if self.certain > 0.0 { 0.0 } else { self.logarithm.exp().min(1.0) }
    }
}

impl<'a> Group<'a> {
    pub fn new(mut items: Vec<Participant<'a>>, supplier: Supplier) -> Self {
        let open = |item: &Participant| {
            item.opens.iter().map(|open| item.member.moments[open.period]).collect::<Vec<_>>()
        };
        let mut moments: Vec<i64> = items.iter().flat_map(open).collect();
        moments.sort_unstable();
        moments.dedup();
        let mut slots: Vec<Slot> = moments.iter().map(|&moment| Slot { moment, ..Slot::default() }).collect();
        let (mut carrying, mut turnover, mut end) = (0.0, 0.0, 0);
        let (mut sellable, mut disposal) = (0.0, 0.0);
        let mut gone = vec![0.0; slots.len() + 1];
        for item in &mut items {
            let (model, own) = (&item.member.problem.model, item.member.moments);
            for open in &mut item.opens {
                open.slot = moments.partition_point(|&moment| moment < own[open.period]);
                slots[open.slot].weight = slots[open.slot].weight.max(open.weight);
            }
            let (Some(first), Some(last)) = (item.opens.first(), item.opens.last()) else { continue };
            let reach = model.horizon() - model.latest(last.period);
            for t in first.period..reach {
                let (holding, demand) = item.rates((t + model.latest(t)).min(model.horizon() - 1));
                slots[moments.partition_point(|&moment| moment <= own[t]) - 1].carrying +=
                    holding * demand * (own[t + 1] - own[t]) as f64;
            }
            end = own[reach].max(end);
            carrying += item.carrying();
            let worth = model.total(|period| period.mean_demand * period.unit_cost)
                / (own[model.horizon()] - own[0]) as f64;
            turnover += worth;
            sellable += item.life().map_or(f64::INFINITY, |life| life * worth);
            disposal += model.waste_cost() * item.demand_rate();
            if item.goes_on() {
                gone[moments.partition_point(|&moment| moment < own[reach])] += item.carrying();
            }
        }
        let mut left = carrying;
        for (at, slot) in slots.iter_mut().enumerate() {
            left -= gone[at];
            slot.part = if carrying > 0.0 { (left / carrying).max(0.0) } else { 1.0 };
            slot.length = (moments.get(at + 1).unwrap_or(&end) - slot.moment) as f64;
        }
        let by_worth = |cost: f64| if turnover > 0.0 { cost / turnover } else { 0.0 };
        let (holding_rate, waste_rate) = (by_worth(carrying), (1.0 + by_worth(disposal)).max(0.0));
        Self { items, supplier, slots, holding_rate, turnover, sellable, waste_rate }
    }

    /// The minimum that later orders are to allow for.
    pub fn lasting_minimum(&self) -> f64 {
        if self.supplier.minimum_lasts { self.supplier.usual_minimum() } else { 0.0 }
    }

    /// Whether the members bear on each other only today, if at all.
    pub fn is_plain(&self) -> bool {
        self.slots.is_empty()
            || (self.lasting_minimum() == 0.0 && (self.supplier.order_cost == 0.0 || self.items.len() == 1))
    }

    /// So much of the order cost, as a member's setup cost in one of its periods.
    pub fn charge(&self, open: &Open, share: f64) -> f64 {
        let slot = &self.slots[open.slot];
        let dearer = if open.weight > 0.0 { (slot.weight / open.weight).min(1e6) } else { 0.0 };
        share * self.supplier.order_cost * slot.part * dearer
    }

    /// Does some work on a member, and keeps the tables of a large group from filling the memory.
    pub fn on<T>(&self, item: &Participant, work: impl FnOnce() -> Outcome<T>) -> Result<T, Stopped> {
        let found = item.member.demand.source.proceed().and_then(|()| work());
        item.keep_at_most(GROUP_TABLE_VALUES / self.items.len());
        found.map_err(|why| item.stopped(why))
    }

    /// Tries a first calendar, finds the shortage cost of each target on it, and names every member that is refused.
    pub fn begin(&mut self) -> Result<Option<Trial>, Vec<Stopped>> {
        if self.is_plain() && self.supplier.min_order_value == 0.0 && self.items.len() <= 1 {
            return Ok(None);
        }
        let (dates, mut responses, mut stopped) = (self.dates(0, self.first_count()), vec![], vec![]);
        for i in 0..self.items.len() {
            let item = &self.items[i];
            let charges = self.charges_on(item, &dates, None);
            match self.on(item, || item.first_try(charges)) {
                Ok((response, priced)) => {
                    responses.push(response);
                    self.items[i].priced = priced;
                }
                Err(why @ Stopped(_, Failure::Interrupted)) => return Err(vec![why]),
                Err(why) => stopped.push(why),
            }
        }
        if stopped.is_empty() { Ok(Some(self.trial(responses))) } else { Err(stopped) }
    }

    fn silences(&self, responses: &[Response]) -> Vec<Silence> {
        let mut silences = vec![Silence::default(); self.slots.len()];
        for (item, response) in self.items.iter().zip(responses) {
            item.opens
                .iter()
                .zip(&response.chances)
                .for_each(|(open, &chance)| silences[open.slot].count(chance, 1.0));
        }
        silences
    }

    /// By slot, the chance of an order.
    pub fn chances(&self, responses: &[Response]) -> Vec<f64> {
        self.silences(responses).into_iter().map(|silence| 1.0 - silence.chance()).collect()
    }

    /// By slot, whether any member may order.
    pub fn open_slots(&self, responses: &[Response]) -> Vec<bool> {
        let mut open = vec![false; self.slots.len()];
        for (item, response) in self.items.iter().zip(responses) {
            item.opens
                .iter()
                .zip(&response.charges)
                .for_each(|(at, charge)| open[at.slot] |= charge.is_finite());
        }
        open
    }

    pub fn trial(&self, responses: Vec<Response>) -> Trial {
        let mut values = vec![0.0; self.slots.len()];
        for (item, response) in self.items.iter().zip(&responses) {
            item.opens.iter().zip(&response.values).for_each(|(open, value)| values[open.slot] += value);
        }
        // What an order lacks of the minimum is bought early, and held until later orders have that much to spare.
        // As far as it cannot be sold within its life, it is wasted.
        let (mut orders, mut early, mut held, mut wasted) = (0.0, 0.0f64, 0.0, 0.0);
        for ((slot, chance), value) in self.slots.iter().zip(self.chances(&responses)).zip(values) {
            orders += slot.weight * slot.part * chance;
            early = (early + slot.part * chance * self.lasting_minimum() - value).max(0.0);
            let spoiled = (early - (self.sellable - value).max(0.0)).max(0.0);
            (early, wasted) = (early - spoiled, wasted + slot.weight * spoiled);
            held += slot.weight * slot.length * early;
        }
        let sum = |of: fn(&Response) -> f64| {
            responses.iter().map(of).sum::<f64>() + orders * self.supplier.order_cost
        };
        let (cost, operating) = (sum(|response| response.cost), sum(|response| response.operating));
        let score = cost + self.holding_rate * held + self.waste_rate * wasted;
        let late: f64 =
            responses.iter().map(|response| response.unmet.0 - LATEST_FIRST_DATE * response.unmet.1).sum();
        Trial { responses, cost, operating, score, rank: score + LATENESS_PENALTY * late.max(0.0) }
    }

    /// Solves one member after another on the trial's calendar, each charged what its orders add to the order costs.
    fn respond(
        &self,
        trial: &Trial,
        orders: Option<&[f64]>,
        mut solve: impl FnMut(&Participant, Vec<f64>, Option<f64>) -> Outcome<Response>,
    ) -> Result<Trial, Stopped> {
        let (mut silences, mut responses) = (self.silences(&trial.responses), vec![]);
        for (i, (item, before)) in self.items.iter().zip(&trial.responses).enumerate() {
            let (order_now, mut charges) = (item.order_today(orders.map(|orders| orders[i])), vec![]);
            for (at, open) in item.opens.iter().enumerate() {
                silences[open.slot].count(before.chances[at], -1.0);
                let alone = Some(silences[open.slot].chance()).filter(|&chance| chance >= LEAST_CHARGE);
                charges.push(match order_now.filter(|_| open.period == 0) {
                    Some(0.0) => f64::INFINITY,
                    None if before.charges[at].is_infinite() => f64::INFINITY,
                    _ => self.charge(open, alone.unwrap_or(0.0)),
                });
            }
            let response = self.on(item, || solve(item, charges, order_now))?;
            item.opens
                .iter()
                .zip(&response.chances)
                .for_each(|(open, &chance)| silences[open.slot].count(chance, 1.0));
            responses.push(response);
        }
        Ok(self.trial(responses))
    }

    /// The same by quick solves.
    pub fn improved(&self, trial: &Trial, orders: Option<&[f64]>) -> Result<Trial, Stopped> {
        self.respond(trial, orders, |item, charges, order_now| item.try_out(charges, order_now))
    }

    /// A trial's calendar with every period open, and orders as likely as in it, or never if there is none.
    pub fn opened(&self, trial: Option<&Trial>) -> Trial {
        let responses = self.items.iter().enumerate().map(|(i, item)| {
            let none = vec![0.0; item.opens.len()];
            let chances = trial.map_or(none.clone(), |trial| trial.responses[i].chances.clone());
            Response { charges: none, chances, ..Response::default() }
        });
        Trial { responses: responses.collect(), ..Trial::default() }
    }

    /// The same with the members' bounds as tight as they were asked for. That can move an order that was not given.
    pub fn proven(&self, settled: Settled) -> Result<Settled, Stopped> {
        let (mut responses, mut solutions) = (vec![], vec![]);
        for (i, found) in settled.trial.responses.into_iter().zip(settled.solutions).enumerate() {
            let (item, order_now) = (&self.items[i], settled.given.as_ref().map(|orders| orders[i]));
            let (response, solution) = self.on(item, || item.proven(found, order_now))?;
            responses.push(response);
            solutions.push(solution);
        }
        Ok(Settled { trial: self.trial(responses), solutions, ..settled })
    }

    /// The final solutions on a trial's calendar, or with none if that puts a target out of reach.
    pub fn settle(&self, trial: Trial, orders: Option<&[f64]>) -> Result<Settled, Stopped> {
        let on = |trial: &Trial| {
            let (mut solutions, mut misses) = (vec![], 0);
            let trial = self.respond(trial, orders, |item, charges, order_now| {
                let (response, solution) = item.solve(charges, order_now)?;
                misses += usize::from(item.problem.target.is_some() && !solution.converged);
                solutions.push(solution);
                Ok(response)
            })?;
            Ok(Settled { trial, solutions, misses, given: orders.map(<[f64]>::to_vec) })
        };
        let settled = on(&trial)?;
        if settled.misses == 0
            || trial.responses.iter().flat_map(|response| &response.charges).all(|charge| charge.is_finite())
        {
            return Ok(settled);
        }
        let open = on(&self.opened(Some(&trial)))?;
        Ok(if open.misses < settled.misses { open } else { settled })
    }
}
