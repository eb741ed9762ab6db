//! One period's ordering step: from the bounds on H to a rule and the bounds on w.

use super::{
    Grid, Task,
    beyond::Above,
    choose::{Cheapest, Choice},
    curve::{Curve, ROUNDING, Side, View},
    lower::Lower,
    offers::{Winners, split, tilt},
    price::{Pricing, left_line},
};
use crate::{
    model::{BREAK_ROUNDING, Model, Offer, steps},
    rule::{Action, Limits, Rule},
    slices::{add_line, first_where, larger, largest_size, least, most, smaller, update},
};

#[derive(Debug)]
pub(super) struct Ordering {
    grid: Grid,
    /// The least K for which the optimal w is known to be K-convex; infinite if there is none.
    convexity: f64,
    /// How far left of the window the position is expected to fall, at most.
    depth: f64,
    /// By period and in steps, rules to follow in place of choosing, if any.
    pub kept: Vec<Rule>,
    lower: Lower,
    cheapest: Cheapest,
    winners: Winners,
    /// For one offer: H with its premium, the ranges that it prices, and the bound on w that it gives.
    tilted: Vec<f64>,
    ranges: Vec<(f64, f64, Action)>,
    offered: Vec<f64>,
}

impl Ordering {
    pub fn new(model: &Model, grid: Grid, depth: f64) -> Self {
        let convex = model.lost_sales || model.final_backlog_cost >= model.salvage_value;
        let convexity = if convex { 0.0 } else { f64::INFINITY };
        let (lower, (cheapest, winners)) = (Lower::new(grid.on_lattice), Default::default());
        Self {
            grid,
            convexity,
            depth,
            lower,
            cheapest,
            winners,
            kept: vec![],
            tilted: vec![],
            ranges: vec![],
            offered: vec![],
        }
    }

    /// Writes the bounds on w_t, and returns the rule. `above` bounds H_t from below, from the top upwards.
    /// With lost sales, the nodes under zero are left as they were.
    pub fn step(
        &mut self,
        (model, offers): (&Model, &[Offer]),
        t: usize,
        task: &Task,
        h: &mut [Curve; 2],
        above: Above,
        w: &mut [Curve; 2],
    ) -> Rule {
        let (limits, setup) = (model.limits(t), model.periods[t].setup_cost);
        self.update_convexity(model, t);
        let mut slack = h[0].slack.max(h[1].slack);
        let mut rule = Rule::NEVER;
        if limits.can_order() {
            let size = largest_size(&h[1].values) + self.premium_size(offers);
            let (tie, given) = (0.25 * ROUNDING * size, matches!(task, Task::Price { .. }));
            let bounded = given || self.minimise((model, offers), setup, &h[0], above, tie, &mut w[0]);
            rule = self.rule((model, offers), t, task, &h[1], tie);
            let within = limits.bound_position().then(|| rule.within_limits(self.grid.on_lattice));
            let mut price = |side: Side| {
                self.price(
                    (model, offers),
                    within.as_ref().unwrap_or(&rule),
                    setup,
                    &mut h[side as usize],
                    side,
                    &mut w[side as usize],
                )
            };
            let proven = bounded && price(Side::Upper) && (!given || price(Side::Lower));
            slack.rounding += ROUNDING * (setup + size + above.size());
            slack.rounding += self.misplacement(model, h, w, &rule.limits);
            if !proven {
                slack.demand = f64::INFINITY;
            }
        }
        // One slack serves both curves, so that equal curves can share their next expectation.
        for (w, h) in w.iter_mut().zip(h) {
            if !limits.can_order() || slack.demand.is_infinite() {
                w.copy_from(h);
            }
            w.slack = slack;
        }
        rule
    }

    /// A curve from the first node that can occur before ordering.
    pub fn view<'a>(&self, model: &Model, curve: &'a Curve) -> View<'a> {
        curve.view(self.grid.first.into(), self.live(model))
    }

    fn live(&self, model: &Model) -> usize {
        if model.lost_sales { self.grid.zero() } else { 0 }
    }

    /// Scarf's argument: H_t is (alpha K)-convex if w_{t+1} is K-convex and the period's own cost is convex, and
    /// a free order keeps it so. With lost sales, w_{t+1} is made flat below zero, which needs an order there.
    fn update_convexity(&mut self, model: &Model, t: usize) {
        let (period, limits) = (&model.periods[t], model.limits(t));
        let next_orders = t + 1 == model.horizon() || model.limits(t + 1).can_order();
        let convex = model.held(t).first + model.owed(t).first >= model.discount_over(t) * model.price(t + 1);
        let free = limits.of_size() == Limits::NONE && model.price_breaks.is_empty();
        self.convexity *= model.discount_over(t);
        if (model.lost_sales && !(convex && next_orders)) || (limits.can_order() && !free) {
            self.convexity = f64::INFINITY;
        } else if limits.can_order() {
            self.convexity = larger(self.convexity, period.setup_cost);
        }
    }

    fn rule(
        &mut self,
        (model, offers): (&Model, &[Offer]),
        t: usize,
        task: &Task,
        h: &Curve,
        tie: f64,
    ) -> Rule {
        if let Task::Price { rules } = task {
            return self.grid.rule_in_steps(&rules[t]);
        } else if let Some(rule) = self.kept.get(t) {
            return rule.clone();
        }
        let (setup, on_lattice) = (model.periods[t].setup_cost, self.grid.on_lattice);
        let choice = Choice { h: self.view(model, h), setup, limits: model.limits(t), on_lattice, tie };
        let min_max = (self.convexity <= setup).then(|| choice.min_max(!model.lost_sales)).flatten();
        let chosen = min_max.unwrap_or_else(|| {
            if choice.limits.bound_position() {
                self.convexity = f64::INFINITY;
            }
            if model.price_breaks.is_empty() {
                choice.general(!model.lost_sales, usize::MAX, &mut self.cheapest)
            } else {
                self.winners.rule(choice, offers, !model.lost_sales, &mut self.cheapest, &mut self.tilted)
            }
        });
        match task {
            Task::Extend { rules, below } => {
                self.grid.rule_in_steps(&rules[t]).spliced(steps(*below, self.grid.step), &chosen)
            }
            _ => chosen,
        }
    }

    /// The size of the premiums that the passes add and take away again.
    fn premium_size(&self, offers: &[Offer]) -> f64 {
        let reach = self.grid.nodes() as f64;
        let rate = offers.first().map_or(0.0, |offer| offer.rate);
        let within = offers.iter().filter(|offer| offer.limits.min <= reach + self.depth);
        rate * (reach + self.depth / 16.0) + within.fold(0.0, |fixed, offer| offer.fixed.max(fixed))
    }

    /// Bounds a rule's cost from one side: a lower bound is an upper bound on the negative, and takes one price.
    /// Fails if an order lands above the window, where nothing is known.
    fn price(
        &mut self,
        (model, offers): (&Model, &[Offer]),
        rule: &Rule,
        setup: f64,
        h: &mut Curve,
        side: Side,
        w: &mut Curve,
    ) -> bool {
        if side == Side::Lower {
            h.negate();
        }
        let (live, on_lattice, view) = (self.live(model), self.grid.on_lattice, self.view(model, h));
        let (out, mut corners, mut slope) = (&mut w.values[live..], vec![], 0.0);
        // From the lowest price up, since that one needs no tilt and so takes the waiting.
        for (index, offer) in offers.iter().enumerate().rev() {
            split(rule, offers, index, on_lattice, &mut self.ranges);
            let first = index + 1 == offers.len();
            if self.ranges.is_empty() && !first {
                continue;
            }
            let (h, setup) = (tilt(view, offer.rate, &mut self.tilted), side.sign() * (setup + offer.fixed));
            let pricing = Pricing { h, setup, ranges: &self.ranges, limits: rule.limits, on_lattice };
            if first && offer.rate == 0.0 {
                pricing.nodes(out);
            } else {
                self.offered.resize(out.len(), 0.0);
                pricing.nodes(&mut self.offered);
                add_line(&mut self.offered, 0.0, -offer.rate);
                update(out, [&self.offered], move |out, [own]| if first { own } else { larger(out, own) });
            }
            if !model.lost_sales {
                let known = corners.len();
                slope = pricing.left_corners(&mut corners).map_or(slope, |slope| slope - offer.rate);
                corners[known..].iter_mut().for_each(|(at, cost)| *cost -= offer.rate * (*at - view.origin));
            }
        }
        w.slope = left_line(&corners, slope, view.origin, &mut out[0]);
        if side == Side::Lower {
            h.negate();
            w.negate();
        }
        (largest_size(&w.values[live..]) + w.slope).is_finite()
    }

    /// The least of the bounds that the offers give. Fails if H has no lower bound above the window.
    fn minimise(
        &mut self,
        (model, offers): (&Model, &[Offer]),
        setup: f64,
        h: &Curve,
        above: Above,
        tie: f64,
        w: &mut Curve,
    ) -> bool {
        let (view, live) = (self.view(model, h), self.live(model));
        let (out, breaks) = (&mut w.values[live..], !model.price_breaks.is_empty());
        let waits_from = offers.first().map_or(f64::NEG_INFINITY, |offer| offer.limits.waits_from());
        self.lower.wait(view, waits_from, out);
        if breaks {
            self.winners.begin(View { values: out, ..view }, self.grid.on_lattice, tie);
            self.offered.resize(out.len(), 0.0);
        }
        w.slope = if model.lost_sales { 0.0 } else { f64::NEG_INFINITY };
        for (index, &Offer { limits, fixed, rate }) in offers.iter().enumerate().rev() {
            let (h, own) =
                (tilt(view, rate, &mut self.tilted), if breaks { &mut self.offered[..] } else { &mut *out });
            if breaks {
                self.lower.wait(h, waits_from, own);
            }
            self.lower.minimise(h, setup + fixed, &limits, above.least + rate * (h.top() - h.origin), own);
            if breaks {
                add_line(own, 0.0, -rate);
                let height = limits.min - (h.top() - h.origin);
                if height >= 0.0 {
                    let cost = setup + fixed + rate * limits.min + above.from(height);
                    let fits =
                        view.nodes(view.origin, limits.landings().1 - limits.min, !self.grid.on_lattice);
                    self.lower.wait(view, waits_from, own);
                    update(&mut own[fits], [], move |waiting, []| smaller(waiting, cost));
                }
                self.winners.add(index, &own[..own.len().saturating_sub(limits.min.ceil() as usize)]);
            }
            if !model.lost_sales {
                w.slope = larger(
                    w.slope,
                    self.lower.left_line(h, setup + fixed, &limits, waits_from, &mut own[0]) - rate,
                );
            }
            if breaks {
                update(out, [&self.offered], |out, [own]| smaller(out, own));
            }
        }
        let passes_top = offers.iter().any(|offer| offer.limits.landings().1 > view.top());
        (above.least.is_finite() || !passes_top) && (waits_from.is_infinite() || most(out).is_finite())
    }

    /// With limits, where an order lands is subject to rounding, and off the lattice to the slivers of [`Pricing`].
    /// An order may also fall short of a break by [`BREAK_ROUNDING`].
    fn misplacement(&self, model: &Model, h: &[Curve; 2], w: &[Curve; 2], limits: &Limits) -> f64 {
        if *limits == Limits::NONE && model.price_breaks.is_empty() {
            return 0.0;
        }
        let steepest = |curves: &[Curve; 2]| {
            larger(curves[0].steepest(), curves[1].steepest()) + model.highest_premium()
        };
        let nodes = self.grid.nodes() as f64;
        let rounded =
            16.0 * f64::EPSILON * nodes + BREAK_ROUNDING * model.last_break().min(nodes + self.depth);
        if self.grid.on_lattice || (limits.pack == 0.0 && !limits.bound_position()) {
            return 2.0 * steepest(h) * rounded;
        }
        2.0 * (steepest(h) + steepest(w)) * (Pricing::sliver(limits) + 4.0 * rounded)
    }
}

/// How much an order that lands above the top seems to gain over any other choice, at the positions that matter.
/// The curves are the bounds on H and on w.
pub(super) fn lost_at_top(
    curves: [View; 4],
    setup: f64,
    offers: &[Offer],
    above: Above,
    ceiling: f64,
) -> f64 {
    let (beyond, limits) = (above.least, offers[0].limits);
    if limits.landings().1 <= curves[0].top() {
        return 0.0;
    }
    let [h, high_h, low_w, high_w] = curves.map(|curve| curve.from(limits.floor()));
    let lowest = least(h.values);
    if beyond >= lowest && limits.min == 0.0 && offers[0].rate == 0.0 {
        return 0.0;
    }
    let best = first_where(h.values, |value| value == lowest).min(h.values.len() - 1);
    let highest = smaller(h.origin + best as f64, ceiling);
    if highest.max(limits.floor()) + limits.max < h.top() {
        return 0.0;
    } else if offers[0].rate > 0.0 {
        // Where it wins, the other choices are the other offers, and the policy's cost stands for the best of them.
        let nodes = (larger(h.top() - limits.max, 0.0) - h.origin) as usize..=(highest - h.origin) as usize;
        let gains = offers.iter().map(|offer| {
            let rise = (h.values.len() - 1) as f64;
            let base = setup + offer.fixed + above.from(offer.limits.min - rise);
            let least = if offer.limits.min >= rise { offer.limits.min } else { 0.0 };
            let cost = |node: usize| base + offer.rate * larger(rise - node as f64, least);
            let wins = nodes.clone().filter(|&node| cost(node) <= low_w.values[node] + 1e-9 * beyond.abs());
            let gain = |node: usize| high_w.values[node] - (high_h.values[best] - lowest) - cost(node);
            wins.map(gain).fold(0.0, larger)
        });
        return gains.fold(0.0, larger);
    }
    let overshoots = larger(h.top() - limits.min, curves[0].origin);
    let forced = if overshoots < highest { curves[0].at(overshoots) - setup - beyond } else { 0.0 };
    larger(larger(lowest - beyond, forced), 0.0)
}
