//! The time from one chance to order to the next, and what the position after ordering leads to in it.

use super::{
    Grid, MOST_HELD,
    totals::{NOTHING, Place, Totals},
};
use crate::{
    model::{Model, Schedule},
    slices::{add_line, add_scaled, larger, update},
};
use std::rc::Rc;

pub(super) struct Stage {
    /// The period of its order. The first stage has none, and lasts until the first chance to order.
    pub order: Option<usize>,
    /// What a cost at its end counts at its start.
    pub discount: f64,
    /// What is lost on a step that is bought at its start and not at its end.
    pub carrying: f64,
    pub outcomes: Rc<Outcomes>,
}

/// By node, for the periods whose stock the position decides. Costs are discounted to the start of the stage.
pub(super) struct Outcomes {
    pub holding_cost: Vec<f64>,
    /// The shortage cost at a rate of 1.
    pub owed: Vec<f64>,
    pub unmet: Vec<f64>,
    /// The stock on hand, weighted by each period's demand.
    pub stocked: Vec<f64>,
    pub demand: f64,
    /// The chance that the position falls by each number of steps until the next stage, and the mean fall.
    pub falls: Vec<f64>,
    pub mean_fall: f64,
}

/// One of the periods that a position decides. Stages whose parts and falls are alike share their outcomes.
#[derive(Clone, PartialEq)]
struct Part {
    /// The demand from the start of the stage, until the period begins and until it ends.
    before: Place,
    after: Place,
    chance: f64,
    due: f64,
    /// Both discounted.
    holding_rate: f64,
    length: f64,
}

/// There are none if the totals would grow too large.
pub(super) fn stages(model: &Model, grid: Grid, totals: &mut Totals) -> Option<Vec<Stage>> {
    let (schedule, horizon) = (Schedule::new(model), model.horizon());
    let orders: Vec<Option<usize>> =
        [None].into_iter().chain(model.open_periods().map(Some)).chain([None]).collect();
    let (mut made, mut parts) = (Vec::<(Place, Vec<Part>, Rc<Outcomes>)>::new(), vec![]);
    let stages = orders.windows(2).map(|pair| {
        let (order, next) = (pair[0], pair[1]);
        let (start, end) = (order.unwrap_or(0), next.unwrap_or(horizon));
        let (mut total, mut weight, mut fall, mut discount) = (NOTHING, 1.0, NOTHING, 1.0);
        if totals.size() as f64 > MOST_HELD {
            return None;
        }
        parts.clear();
        for period in start..next.map_or(horizon, |next| next + model.latest(next)) {
            let before = total;
            total = totals.plus(total, period);
            let arrived = |order: Option<usize>| order.map(|order| model.arrived(order, period));
            let chance = arrived(order).unwrap_or(1.0) - arrived(next).unwrap_or(0.0);
            if chance > 0.0 {
                let (holding_rate, length) =
                    (weight * model.held(period).first, weight * model.length(period));
                parts.push(Part {
                    before,
                    after: total,
                    chance,
                    due: schedule.due(period + 1),
                    holding_rate,
                    length,
                });
            }
            weight *= model.discount_over(period);
            if period < end {
                (fall, discount) = (total, weight);
            }
        }
        let like = made.iter().rev().take(7).find(|made| made.0 == fall && made.1 == parts);
        let outcomes = like.map(|like| like.2.clone()).unwrap_or_else(|| {
            let outcomes = Rc::new(Outcomes::new(&parts, fall, grid, totals, model.lost_sales));
            made.push((fall, parts.clone(), outcomes.clone()));
            outcomes
        });
        Some(Stage {
            order,
            discount,
            carrying: grid.step * (model.price(start) - discount * model.price(end)),
            outcomes,
        })
    });
    stages.collect()
}

impl Outcomes {
    fn new(parts: &[Part], fall: Place, grid: Grid, totals: &Totals, lost_sales: bool) -> Self {
        let [mut holding_cost, mut owed, mut unmet, mut stocked, mut left, mut short] =
            [0; 6].map(|_| vec![0.0; grid.nodes]);
        let (unit, mut demand, mut latest) = (totals.step, 0.0, None);
        for part in parts {
            let lowest = (grid.position(0) - part.due) / unit;
            let mut meet = |place: Place, short: &mut [f64]| {
                let total = totals.get(place);
                total.leftovers(lowest, grid.stride, &mut left);
                short.copy_from_slice(&left);
                add_line(short, total.mean - lowest, -(grid.stride as f64));
                update(short, [], |short, []| larger(short, 0.0));
            };
            if latest != Some((part.before, part.due)) {
                meet(part.before, &mut short);
            }
            let (share, mean) =
                (part.chance * unit, unit * (totals.get(part.after).mean - totals.get(part.before).mean));
            add_scaled(&mut unmet, -share, &short);
            meet(part.after, &mut short);
            latest = Some((part.after, part.due));
            add_scaled(&mut unmet, share, &short);
            add_scaled(&mut owed, share * part.length, &short);
            add_scaled(&mut holding_cost, share * part.holding_rate, &left);
            add_scaled(&mut stocked, share * mean, &left);
            demand += part.chance * mean;
        }
        if lost_sales {
            owed.clone_from(&unmet);
        }
        let fall = totals.get(fall);
        let (falls, mean_fall) = (fall.coarsely(grid.stride, grid.nodes), fall.mean / grid.stride as f64);
        Self { holding_cost, owed, unmet, stocked, demand, falls, mean_fall }
    }
}
