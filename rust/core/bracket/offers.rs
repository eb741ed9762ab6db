//! Price breaks in the ordering step.
//!
//! Under an offer with the premium A + e q, ordering from x up to y costs K + A + (H(y) + e y) - e x. So each pass
//! runs as it would with one price, on H *tilted* by e, and tilts its result back. The lower pass takes the least
//! over the offers. The upper pass prices each order at an offer that it is sure to reach.

use super::{
    choose::{Cheapest, Choice},
    curve::View,
};
use crate::{
    model::{Model, Offer},
    rule::{Action, Limits, Rule},
    slices::{add_line, first_where, update},
};

/// The offers of every period, in steps. They are found in the model's own units, where the orders are placed.
#[derive(Debug)]
pub(super) struct Offers {
    all: Vec<Offer>,
    starts: Vec<usize>,
}

impl Offers {
    pub fn new(model: &Model, step: f64) -> Self {
        let (mut all, mut starts) =
            (Vec::with_capacity(model.horizon()), Vec::with_capacity(model.horizon() + 1));
        starts.push(0);
        for t in 0..model.horizon() {
            all.extend(model.offers(t).map(|offer| offer.in_steps(step)));
            starts.push(all.len());
        }
        Self { all, starts }
    }

    pub fn of(&self, t: usize) -> &[Offer] {
        &self.all[self.starts[t]..self.starts[t + 1]]
    }
}

/// The curve plus a line of this slope through zero at its first node.
pub(super) fn tilt<'a>(h: View<'a>, rate: f64, scratch: &'a mut Vec<f64>) -> View<'a> {
    if rate == 0.0 {
        return h;
    }
    scratch.clear();
    scratch.extend_from_slice(h.values);
    add_line(scratch, 0.0, rate);
    View { values: scratch, slope: h.slope + rate, ..h }
}

/// The position under which an action is sure to order at least `least`, whatever the rounding.
fn reaches_below(action: Action, limits: &Limits, least: f64, on_lattice: bool) -> f64 {
    let enough = |quantity: f64| quantity >= least - 0.5 * limits.pack;
    match action {
        Action::UpTo(level) if !enough(limits.min) && enough(limits.max) => {
            let margin =
                if on_lattice { 0.0 } else { 1e-6 + 1e-9 * limits.pack + 1e-12 * (level.abs() + least) };
            level - (least - limits.pack) - margin
        }
        Action::UpTo(_) if enough(limits.min) => f64::INFINITY,
        Action::Quantity(quantity) if enough(limits.conform(quantity)) => f64::INFINITY,
        Action::Wait => f64::INFINITY,
        _ => f64::NEG_INFINITY,
    }
}

/// Sets `ranges` to the parts of a rule for which one of the offers is the last that is sure to be reached. Waiting
/// goes with the last offer of all.
pub(super) fn split(
    rule: &Rule,
    offers: &[Offer],
    index: usize,
    on_lattice: bool,
    ranges: &mut Vec<(f64, f64, Action)>,
) {
    ranges.clear();
    for (from, below, action) in rule.ranges() {
        let edge = |offer: &Offer| reaches_below(action, &rule.limits, offer.limits.min, on_lattice);
        let from = offers.get(index + 1).map_or(from, |next| from.max(edge(next)));
        let below = if index == 0 { below } else { below.min(edge(&offers[index])) };
        if from < below || offers.len() == 1 {
            ranges.push((from, below, action));
        }
    }
}

/// A chosen rule in the model's units, with what rounding has moved off a break or a limit put back on it.
pub(super) fn on_terms(mut rule: Rule, model: &Model, t: usize) -> Rule {
    fn restore(value: &mut f64, share: f64, mut terms: impl Iterator<Item = f64>) {
        *value = terms.find(|term| (*value - term).abs() <= share * value.abs()).unwrap_or(*value);
    }
    let limits = [rule.limits.min_position, rule.limits.max_position].into_iter();
    for segment in &mut rule.segments {
        restore(&mut segment.below, 32.0 * f64::EPSILON, limits.clone());
        match &mut segment.action {
            Action::Quantity(quantity) => {
                restore(quantity, 1e-13, model.offers(t).skip(1).map(|offer| offer.limits.min))
            }
            Action::UpTo(level) => restore(level, 32.0 * f64::EPSILON, limits.clone()),
            Action::Wait => {}
        }
    }
    rule
}

/// Which offer is the best from each point, by the lower pass. That only steers the choice of a rule.
#[derive(Debug, Default)]
pub(super) struct Winners {
    /// The offer's index, or -1 for waiting, and the cost to beat: that of a node, or the sum of a cell's two.
    index: Vec<f64>,
    cost: Vec<f64>,
    /// From a point's first node to its last.
    width: usize,
    tie: f64,
}

impl Winners {
    pub fn begin(&mut self, waiting: View, on_lattice: bool, tie: f64) {
        (self.width, self.tie) = (usize::from(!on_lattice), 2.0 * tie);
        let points = waiting.values.len() - self.width;
        self.index.clear();
        self.index.resize(points, -1.0);
        self.cost.resize(points, 0.0);
        update(&mut self.cost, [waiting.values, &waiting.values[self.width..]], |_, [a, b]| a + b);
    }

    /// `costs` are those of the nodes from which the offer can land inside the window.
    pub fn add(&mut self, index: usize, costs: &[f64]) {
        let (tie, own, ends) = (self.tie, index as f64, costs.get(self.width..).unwrap_or_default());
        update(
            &mut self.index,
            [&self.cost, costs, ends],
            move |index, [best, a, b]| if a + b + tie < best { own } else { index },
        );
        update(
            &mut self.cost,
            [costs, ends],
            move |best, [a, b]| if a + b + tie < best { a + b } else { best },
        );
    }

    /// The rule that follows, at each point, the best rule under the offer that wins there.
    pub fn rule(
        &self,
        choice: Choice,
        offers: &[Offer],
        open_left: bool,
        cheapest: &mut Cheapest,
        tilted: &mut Vec<f64>,
    ) -> Rule {
        let origin = choice.h.origin;
        let runs: Vec<(f64, usize)> = runs(&self.index).collect();
        let rules = offers.iter().enumerate().map(|(index, offer)| {
            let wins = |run: &(f64, usize)| run.0 == index as f64;
            // Far enough to the left, the lowest price is the best.
            let leftmost = open_left && runs[0].0 < 0.0 && index + 1 == offers.len();
            let first = if leftmost {
                0
            } else {
                runs.iter().position(wins)?.checked_sub(1).map_or(0, |run| runs[run].1)
            };
            let count = runs.iter().copied().rfind(wins).map_or(1, |run| run.1 - first);
            let h = View { values: &choice.h.values[first..], origin: origin + first as f64, ..choice.h };
            let own = Choice {
                h: tilt(h, offer.rate, tilted),
                setup: choice.setup + offer.fixed,
                limits: offer.limits,
                ..choice
            };
            Some(own.general(open_left && first == 0, count, cheapest))
        });
        let rules: Vec<Option<Rule>> = rules.collect();

        let mut rule = Rule { segments: vec![], limits: choice.limits };
        let mut from = f64::NEG_INFINITY;
        let mut follow = |winner: f64, to: f64| {
            let own = rules.get(winner as usize).filter(|_| winner >= 0.0).and_then(Option::as_ref);
            let own = own.unwrap_or(const { &Rule::NEVER });
            for (start, below, action) in
                own.ranges().skip_while(|range| range.1 <= from).take_while(|range| range.0 < to)
            {
                // The period's own limits do not raise an order to the break, so near its level the rule names that.
                let edge = match action {
                    Action::UpTo(_) => {
                        reaches_below(action, &choice.limits, own.limits.min, choice.on_lattice).floor()
                    }
                    _ => f64::INFINITY,
                };
                let below = below.min(to);
                if edge > start.max(from) {
                    rule.push(below.min(edge), action);
                }
                if edge < below {
                    rule.push(below, Action::Quantity(own.limits.min));
                }
            }
            from = to;
        };
        if open_left && runs[0].0 < 0.0 {
            follow((offers.len() - 1) as f64, origin);
        }
        runs.iter().for_each(|&(winner, end)| follow(winner, origin + end as f64));
        rule.trimmed()
    }
}

/// Each run of equal values, with its end.
fn runs(values: &[f64]) -> impl Iterator<Item = (f64, usize)> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let value = *values.get(end)?;
        end += first_where(&values[end..], |other| other != value);
        Some((value, end))
    })
}
