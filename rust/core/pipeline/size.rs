//! How much work and memory the exact recursion takes, known before any of it is spent.

use super::stages::depth;
use crate::{
    Outcome,
    demand::Demand,
    model::{Model, steps},
    policy::simplex::{MOST_STATES, count},
};

/// The most orders in a policy, which take 2 bytes each.
pub(super) const MOST_ORDERS: f64 = 4e7;
/// The most nodes of demand in all periods, which take about 60 bytes each.
pub(crate) const MOST_NODES: f64 = 4e6;
/// Work is counted in pairs of a state and an order, at about a nanosecond each. These count as so many pairs: starting
/// a row of them, all else that a state needs, and one expectation at one node.
const ROW: f64 = 6.0;
const STATE: f64 = 12.0;
const NODE: f64 = 20.0;

/// In steps.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Size {
    pub step: f64,
    pub lead: usize,
    /// The highest position of a state, not counting the open orders that are more than a lead time away.
    pub top: usize,
    /// The highest position that is told apart at all, and how much further the tiers of shortage look.
    pub(super) reach: usize,
    pub(super) depth: usize,
    pub work: f64,
}

impl Size {
    /// For the orders of the first `periods` periods, from a position. There is none if it would not fit in memory.
    pub fn new(
        (model, demand): (&Model, &Demand),
        (step, lead): (f64, usize),
        top: usize,
        (position, periods): (f64, usize),
    ) -> Outcome<Option<Self>> {
        let offers = (0..periods).flat_map(|t| model.offers(t));
        let least = offers.fold(0.0, |least, offer| steps(offer.limits.min, step).max(least));
        let ordered = top as f64 + steps(model.due(lead), step) + least.min(4.0 * top as f64 + 1000.0);
        let (reach, depth) = (ordered.max(steps(position, step)).ceil() + 1.0, depth(model, demand, step)?);
        let (states, horizon) = (count(lead, top), model.horizon() as f64);
        if top > usize::from(u16::MAX)
            || states > MOST_STATES
            || states * periods as f64 > MOST_ORDERS
            || (reach + depth) * horizon > MOST_NODES
        {
            return Ok(None);
        }
        let every_order = count(lead + 1, top) + (ROW + lead as f64) * states;
        let share_of_orders = |t: usize| match model.limits(t) {
            _ if lead == 1 => 1.0,
            limits if limits.can_order() => {
                ((lead as f64 + 1.0) * limits.max / step / top as f64).min(1.0)
                    / (limits.pack / step).max(1.0)
            }
            _ => 0.0,
        };
        let each = STATE * count(lead, top + 1) + NODE * (reach + lead as f64) * (lead as f64 + 2.0);
        let work = (0..periods).map(|t| each + every_order * share_of_orders(t)).sum::<f64>() + each;
        Ok(Some(Self { step, lead, top, reach: reach as usize, depth: depth as usize, work }))
    }
}
