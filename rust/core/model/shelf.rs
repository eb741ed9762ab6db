//! A shelf life. After a period's demand, what has had its last period is waste, and holding is charged on the rest.

use super::{Model, Problem};
use crate::{
    Note,
    error::{require, shown},
};
use std::borrow::Cow;

const LONGEST_LIFE: usize = 200_000;

#[derive(Debug, Clone, PartialEq)]
pub struct Shelf {
    /// The periods in which a unit can be sold, counting that of its arrival: one for all, or by that period.
    pub lives: Vec<usize>,
    /// For each unit wasted, on top of its price.
    pub waste_cost: f64,
    /// If not, the freshest is sold first.
    pub oldest_first: bool,
    /// The initial stock by periods left, from 1. Another initial stock has the same shares. With none, it is all fresh.
    pub initial: Vec<f64>,
}

impl Shelf {
    pub(crate) fn life(&self, arrival: usize) -> usize {
        self.lives[arrival.min(self.lives.len() - 1)]
    }

    /// The most periods that any unit has left.
    pub(crate) fn longest(&self) -> usize {
        self.lives.iter().copied().fold(self.initial.len(), usize::max)
    }

    /// The life, if all stock has or had the same.
    pub(crate) fn fixed_life(&self, horizon: usize) -> Option<usize> {
        let life = self.lives[0];
        // Nothing tells apart the lives that outlast the last period.
        let is_same = |(arrival, &own): (usize, &usize)| own == life || arrival + own.min(life) > horizon;
        (self.lives.iter().enumerate().all(is_same) && self.initial.len() <= life).then_some(life)
    }

    /// This initial stock by periods left, from 1.
    pub fn lots_of(&self, stock: f64) -> Vec<f64> {
        let (mut lots, total) = (vec![0.0; self.longest()], self.initial.iter().sum::<f64>());
        if total > 0.0 {
            let share = if (stock - total).abs() <= 1e-9 * total { 1.0 } else { stock.max(0.0) / total };
            lots.iter_mut().zip(&self.initial).for_each(|(lot, given)| *lot = share * given);
        } else {
            lots[self.life(0) - 1] = stock.max(0.0);
        }
        lots
    }

    pub(super) fn check(&self, horizon: usize) -> Result<(), Note> {
        require!(
            [1, horizon].contains(&self.lives.len())
                && self.lives.iter().all(|life| (1..=LONGEST_LIFE).contains(life)),
            "shelf_life",
            None,
            "shelf_life must be a whole number of periods from 1 to {LONGEST_LIFE}"
        );
        require!(
            self.waste_cost.abs() <= 1e50,
            "waste_cost",
            None,
            "waste_cost is {}: give a finite number",
            shown(self.waste_cost)
        );
        require!(
            self.initial.iter().all(|lot| (0.0..=1e50).contains(lot)),
            "initial_lives",
            None,
            "initial_lives must be quantities of 0 or more"
        );
        Ok(())
    }
}

/// Meets a demand from lots that stand in the order of their expiry. Returns what is not met.
#[inline]
pub(crate) fn issue(lots: &mut [f64], mut demand: f64, oldest_first: bool) -> f64 {
    let mut take = |lot: &mut f64| {
        let taken = if *lot < demand { *lot } else { demand };
        (*lot, demand) = (*lot - taken, demand - taken);
        demand > 0.0
    };
    let _ = if oldest_first { lots.iter_mut().all(&mut take) } else { lots.iter_mut().rev().all(&mut take) };
    demand
}

impl Model {
    /// The last period in which an order of period `t` can be sold, if it comes as soon as it may.
    pub(crate) fn expiry(&self, t: usize) -> usize {
        let arrival = t + self.soonest(t);
        self.shelf.as_ref().map_or(usize::MAX, |shelf| arrival + shelf.life(arrival) - 1)
    }

    /// The first period that the order of period `t` need not serve, for the `next` one can; or cannot, as it has expired.
    pub(crate) fn end_of_cycle(&self, t: usize, next: Option<usize>) -> usize {
        next.map_or(self.horizon(), |next| next + self.soonest(next)).min(self.expiry(t).saturating_add(1))
    }

    /// Whether some demand may come after one order has expired, and before the next arrives.
    pub(crate) fn expires_between_orders(&self) -> bool {
        self.open_periods().zip(self.open_periods().skip(1)).any(|(t, next)| {
            let unserved = self.end_of_cycle(t, Some(next))..next + self.latest(next);
            self.periods[unserved].iter().any(|period| period.mean_demand > 0.0)
        })
    }

    pub(crate) fn waste_cost(&self) -> f64 {
        self.shelf.as_ref().map_or(0.0, |shelf| shelf.waste_cost)
    }

    /// Refuses a clearance price at which it pays to buy without end.
    pub(crate) fn check_waste_is_no_gain(&self) -> Result<(), Note> {
        let is_open_ended = |t: &usize| self.limits(*t).max.is_infinite() && !self.limits(*t).has_ceiling();
        for t in self.open_periods().filter(is_open_ended).filter(|&t| self.expiry(t) < self.horizon()) {
            let held: f64 =
                (t + self.latest(t)..self.expiry(t)).map(|s| self.held(s).rate_at(f64::INFINITY)).sum();
            require!(
                self.periods[t].unit_cost + held + self.waste_cost() >= 0.0,
                "waste_cost",
                Some(t),
                "there is no finite optimum: a unit bought in {{}} for {} earns {} as waste. Give a waste_cost nearer to 0",
                shown(self.periods[t].unit_cost),
                shown(-self.waste_cost())
            );
        }
        Ok(())
    }
}

impl Problem {
    /// The initial stock by periods left, from 1. It is empty with no shelf life.
    pub fn lots(&self) -> Vec<f64> {
        self.model.shelf.as_ref().map_or(vec![], |shelf| shelf.lots_of(self.stock))
    }

    pub(crate) fn without_shelf(&self) -> Self {
        Self { model: Model { shelf: None, ..self.model.clone() }, ..self.clone() }
    }

    /// The same problem, without a shelf life if nothing could expire before it ends.
    pub(crate) fn simplified(&self) -> Cow<'_, Self> {
        let (Some(shelf), horizon) = (&self.model.shelf, self.model.horizon()) else {
            return Cow::Borrowed(self);
        };
        let is_idle = (0..horizon).all(|arrival| arrival + shelf.life(arrival) > horizon)
            && shelf.initial.iter().take(horizon).all(|&lot| lot == 0.0);
        if is_idle { Cow::Owned(self.without_shelf()) } else { Cow::Borrowed(self) }
    }
}
