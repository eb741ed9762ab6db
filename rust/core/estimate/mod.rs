//! Quick estimates of the best policy and of what it leads to, for the searches that would otherwise prove many.
//!
//! This is the plain recursion over the chances to order, on about a hundred nodes and with no bounds. Expected stock
//! and backlog do not depend on the shortage cost, so they are made once. Nothing that is proven rests on an estimate.
//!
//! A lost sale is taken for a unit that is owed, and that costs its margin once. That is near enough to begin a search.

mod flow;
mod service;
mod stage;
#[cfg(test)]
mod tests;
mod totals;

pub(crate) use flow::{Course, Ordered};
pub(crate) use totals::Totals;

use crate::{
    Outcome,
    convolve::convolve,
    demand::Demand,
    model::Model,
    rule::Limits,
    slices::{add_line, larger, update},
};
use stage::{Stage, stages};

/// The grid has about the first number of nodes. Where demand is narrow it has more, up to the second.
const NODES: (f64, f64) = (64.0, 2_000.0);
/// The sd of the demand that an order has to cover takes at least so many nodes, and so many of the totals' finer ones.
const NODES_AN_SD: (f64, f64) = (4.0, 16.0);
/// The totals of one item hold at most about so many nodes.
const MOST_HELD: f64 = 2e6;
/// Costs that differ by this share are a tie.
const TIE: f64 = 1e-12;

/// The nodes `(first + i) * step`. They are every `stride`th of the totals'.
#[derive(Debug, Clone, Copy)]
struct Grid {
    step: f64,
    stride: usize,
    first: f64,
    nodes: usize,
}

impl Grid {
    fn position(&self, node: usize) -> f64 {
        (self.first + node as f64) * self.step
    }

    fn node(&self, position: f64) -> f64 {
        position / self.step - self.first
    }
}

pub(crate) struct Estimate<'a> {
    model: &'a Model,
    demand: &'a Demand<'a>,
    grid: Grid,
    /// Whether it should find the very policy that the certificate does.
    is_exact: bool,
    stages: Vec<Stage>,
}

/// The best policy at one shortage cost.
pub(crate) struct Orders {
    shortage_cost: f64,
    /// For one stage after another: by node, the steps that are ordered.
    rises: Vec<u16>,
    /// Whether some order would go above the grid if it could.
    pub is_cramped: bool,
}

impl<'a> Estimate<'a> {
    /// Whether a model is plain enough. Its shortage cost must be the same in all periods.
    pub fn serves(model: &Model) -> bool {
        let has_one_rate = !model.has_tiers() && model.price_breaks.is_empty();
        let first = model.periods[0];
        has_one_rate
            && model.periods.iter().all(|period| period.shortage_cost == first.shortage_cost)
            && !(model.lost_sales && model.periods.iter().any(|period| period.unit_cost != first.unit_cost))
            && model.open().all(|period| period.limits.max.is_infinite())
    }

    /// For the positions from `low` to `high`, unless that takes too many nodes. The `kept` totals are used if they serve.
    pub fn new(
        model: &'a Model,
        demand: &'a Demand<'a>,
        (low, high): (f64, f64),
        kept: &mut Option<Totals>,
    ) -> Outcome<Option<Self>> {
        let periods = model.horizon() as f64;
        let sd =
            demand.spread_of(0..model.horizon()) * ((model.longest_lead() as f64 + 1.0) / periods).sqrt();
        let unit = demand.unit.map_or(0.0, |unit| if unit.fract() == 0.0 { 1.0 } else { unit });
        let power = |most: f64| most.log2().floor().exp2();
        let fine = if unit > 0.0 {
            unit * power(sd / NODES_AN_SD.1 / unit).max(1.0)
        } else {
            power(sd / NODES_AN_SD.1)
        };
        let stride = power(((high - low) / NODES.0).min(sd / NODES_AN_SD.0) / fine).max(1.0);
        let step = stride * fine;
        let first = (low / step).floor().min(0.0) - 1.0;
        let nodes = (high / step).ceil().max(1.0) - first + 1.0;
        let reach = (nodes + 1.0) * stride;
        if !(nodes <= NODES.1 && reach * periods <= MOST_HELD) {
            return Ok(None);
        }
        let totals = match kept.take().filter(|totals| totals.step == fine && totals.reach as f64 >= reach) {
            Some(totals) => kept.insert(totals),
            None => kept.insert(Totals::new(demand, fine, (1.25 * reach) as usize)?),
        };
        let grid = Grid { step, stride: stride as usize, first, nodes: nodes as usize };
        let is_exact = step == unit && !model.lost_sales;
        Ok(stages(model, grid, totals).map(|stages| Self { model, demand, grid, is_exact, stages }))
    }

    fn final_backlog_cost(&self) -> f64 {
        if self.model.lost_sales { self.model.price(0) } else { self.model.final_backlog_cost }
    }

    /// With lost sales the `shortage_cost` is the margin over the price.
    ///
    /// As in the certificate, `value` is the cost to come with the position's price added, and a line left of the grid.
    pub fn orders(&self, shortage_cost: f64) -> Orders {
        let (model, grid, nodes) = (self.model, self.grid, self.grid.nodes);
        let mut slope = -grid.step * (self.final_backlog_cost() - model.salvage_value);
        let mut value: Vec<f64> =
            (0..nodes).map(|node| slope * (grid.first + node as f64).min(0.0)).collect();
        let (mut outlook, mut cheapest) = (vec![0.0; nodes], vec![(0.0, 0); nodes]);
        let mut orders =
            Orders { shortage_cost, rises: vec![0; self.stages.len() * nodes], is_cramped: false };
        for (stage, rises) in self.stages.iter().zip(orders.rises.chunks_mut(nodes)).rev() {
            let Some(period) = stage.order else { break };
            let (outcomes, discount, start) = (&stage.outcomes, stage.discount, value[0]);
            // Constants make no difference to a choice, and are left out.
            add_line(&mut value, -start, -slope);
            convolve(&value, &outcomes.falls, &mut outlook);
            update(&mut outlook, [&outcomes.holding_cost, &outcomes.owed], move |later, [holding, owed]| {
                discount * later + holding + shortage_cost * owed
            });
            add_line(&mut outlook, 0.0, discount * slope + stage.carrying);
            let (limits, setup) = (model.limits(period), model.periods[period].setup_cost);
            orders.is_cramped |= self.choose(&limits, setup, &outlook, &mut cheapest, (&mut value, rises));
            slope = if rises[0] > 0 { 0.0 } else { outlook[1] - outlook[0] };
        }
        orders
    }

    /// Sets each node's value and its order, from the `outlook` after ordering. Says whether the top node is the best.
    fn choose(
        &self,
        limits: &Limits,
        setup: f64,
        outlook: &[f64],
        cheapest: &mut [(f64, u16)],
        (value, rises): (&mut [f64], &mut [u16]),
    ) -> bool {
        let (grid, nodes) = (self.grid, outlook.len());
        let in_steps = |quantity: f64| ((quantity / grid.step).round() as usize).clamp(1, nodes);
        let (pack, least) = (in_steps(limits.pack), in_steps(limits.min));
        let floor = (grid.node(limits.floor()).round() as usize).min(nodes - 1);
        let end = ((grid.node(limits.max_position).round() + 1.0) as usize).min(nodes);
        let tie = TIE * larger(outlook[0].abs(), outlook[nodes - 1].abs());
        for node in (0..nodes).rev() {
            let own = if (floor..end).contains(&node) { outlook[node] } else { f64::INFINITY };
            cheapest[node] = match cheapest.get(node + pack) {
                Some(&above) if above.0 < own - tie => above,
                _ => (own, node as u16),
            };
        }
        value.copy_from_slice(outlook);
        let mut highest = 0;
        for (node, &(cost, landing)) in cheapest[least..].iter().enumerate() {
            if setup + cost < outlook[node] - tie || (node < floor && cost.is_finite()) {
                (value[node], rises[node]) = (setup + cost, landing - node as u16);
                highest = highest.max(landing);
            }
        }
        usize::from(highest) + 1 == nodes && limits.max_position > grid.position(nodes - 1)
    }
}

impl Orders {
    fn of_stage(&self, stage: usize, grid: Grid) -> &[u16] {
        &self.rises[stage * grid.nodes..][..grid.nodes]
    }
}
