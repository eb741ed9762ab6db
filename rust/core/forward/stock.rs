//! The distribution of an inventory position.
//!
//! A reorder point treats a stock that is exactly on it differently from one just below, so exact positions are
//! never smeared: they stay in layers, one for each offset from the grid. Probability that continuous demand has
//! spread out is kept by cell, with its mean.

use super::{layer::Layer, split::Split};
use crate::{Result, demand::Row, model::PriceBreak, slices::add_scaled};

/// Positions this close, in steps, are the same.
pub(super) const NEAR: f64 = 1e-9;
/// With more offsets than this, the rest are kept by cell.
const MOST_LAYERS: usize = 64;
/// Once demand has put probability in cells, an offset beyond the first few keeps a layer only if it has this much.
const FEW_LAYERS: usize = 3;
const HEAVY: f64 = 1e-3;
/// Positions times demands.
const WORTH_A_SHORT_CUT: usize = 2_000;
/// How often a cell is halved to find where the order changes, while it has this much probability.
const HALVINGS: u32 = 24;
const WORTH_HALVING: f64 = 1e-11;

#[derive(Debug, Clone, Default)]
pub(super) struct Stock {
    layers: Vec<Layer>,
    /// The probability of the cell under each node, shared between its upper and its lower end.
    cells: [Layer; 2],
    floor: f64,
    /// The probability below the floor, and its first moment.
    deep: (f64, f64),
}

/// Where a position lies with respect to a level.
#[derive(Debug, Default)]
pub(super) struct Around {
    /// E (x - level)+.
    pub excess: f64,
    /// E (level - x)+.
    pub short: f64,
    /// P(x < level).
    pub below: f64,
}

/// Probability that is uniform from `low` to `high`.
#[derive(Debug, Clone, Copy)]
struct Piece {
    low: f64,
    high: f64,
    mass: f64,
}

/// The chance that a position rises, and the mean size and premium of that.
#[derive(Debug, Default)]
pub(super) struct Rise {
    pub chance: f64,
    pub mean: f64,
    pub premium: f64,
}

/// Probability on its way to new positions. `terms` gives the price break of a quantity.
struct Moves<T> {
    exact: Vec<(f64, f64)>,
    spread: Vec<(f64, f64)>,
    rise: Rise,
    terms: T,
}

impl Stock {
    pub fn at(position: f64, floor: f64) -> Self {
        Self { layers: vec![Layer { top: position, mass: vec![1.0] }], floor, ..Self::default() }
    }

    /// With this probability on each node from `top` downwards or, unless that is `exact`, in the cell under it.
    pub fn distributed(top: f64, mut mass: Vec<f64>, exact: bool, floor: f64) -> Self {
        if exact {
            return Self { layers: vec![Layer { top, mass }], floor, ..Self::default() };
        }
        mass.iter_mut().for_each(|mass| *mass /= 2.0);
        Self { cells: [mass.clone(), mass].map(|mass| Layer { top, mass }), floor, ..Self::default() }
    }

    /// Meets a demand that is known.
    pub fn take(&mut self, demand: f64) -> Result<()> {
        self.layers.iter_mut().chain(&mut self.cells).for_each(|layer| layer.top -= demand);
        self.deep.1 -= self.deep.0 * demand;
        self.tidy();
        Ok(())
    }

    /// Tells positions under `floor` apart no longer, if that is higher than before.
    pub fn raise_floor(&mut self, floor: f64) {
        self.floor = self.floor.max(floor);
        self.tidy();
    }

    /// Gives back the probability that cut tails have taken.
    pub fn normalise(&mut self) {
        let scale = 1.0 / self.total();
        self.layers
            .iter_mut()
            .chain(&mut self.cells)
            .flat_map(|layer| &mut layer.mass)
            .for_each(|mass| *mass *= scale);
        self.deep = (scale * self.deep.0, scale * self.deep.1);
    }

    /// Meets a random demand.
    pub fn meet(&mut self, row: &Row, step: f64) -> Result<()> {
        let highest = self.occupied().map(|layer| layer.top).fold(f64::NEG_INFINITY, f64::max);
        let demand = &Split::new(&row.up_to((highest - self.floor + 2.0) as usize), step);
        self.deep.1 -= self.deep.0 * demand.mean;
        let (tail, excess) = demand.tail;
        if highest - demand.last <= self.floor || tail > 1e-6 {
            // The table stops where any more demand is sure to end below the floor.
            let (mass, moment) = self.moments();
            self.deep = (
                self.deep.0 + tail * mass,
                self.deep.1 + tail * (moment - mass * demand.last) - mass * excess,
            );
        }

        if !demand.inside[0].is_empty() && !demand.atoms.is_empty() {
            self.spread_light_layers()?;
        }
        let nodes = if demand.inside[0].is_empty() { None } else { Some(self.on_one_grid()?) };
        if demand.atoms.is_empty() {
            self.layers.clear();
            self.cells = Default::default();
        }
        for layer in self.layers.iter_mut().chain(&mut self.cells).filter(|layer| !layer.mass.is_empty()) {
            *layer = layer.less(demand.first, &demand.atoms);
        }
        if let Some(nodes) = nodes {
            let spread = [0, 1].map(|end| nodes.less(demand.first, &demand.inside[end]));
            let kept = std::mem::replace(&mut self.cells, spread);
            if self.cells[0].cell_of(kept[0].top).1 == 0.0 && !kept[0].mass.is_empty() {
                self.cells
                    .iter_mut()
                    .zip(&kept)
                    .try_for_each(|(cells, kept)| cells.add(kept.top, &kept.mass))?;
            } else {
                pieces(&kept, 0..usize::MAX).try_for_each(|piece| self.spread(piece.middle(), piece.mass))?;
            }
        }
        self.tidy();
        Ok(())
    }

    /// Raises each position by `order(position)`, which is zero from `ceiling` upwards.
    /// `terms` gives the price break of a quantity, and `repeats` is as from [`Rule::repeats_below`](crate::rule::Rule).
    pub fn raise(
        &mut self,
        ceiling: f64,
        repeats: Option<(f64, f64)>,
        order: impl Fn(f64) -> f64,
        terms: impl Fn(f64) -> PriceBreak,
    ) -> Result<Rise> {
        let (mut moves, floor) =
            (Moves { exact: vec![], spread: vec![], rise: Rise::default(), terms }, self.floor);
        match repeats {
            Some((edge, 0.0)) => self.raise_floor(edge),
            Some((edge, pack)) if pack.fract() == 0.0 => {
                let layers = self.layers.iter_mut().chain(&mut self.cells);
                moves.rise.mean =
                    layers.map(|layer| layer.fold(layer.first_below(edge - 1.0), pack as usize)).sum();
            }
            _ => {}
        }
        for layer in &mut self.layers {
            for i in layer.first_below(ceiling)..layer.mass.len() {
                let position = layer.top - i as f64;
                if layer.mass[i] != 0.0 && moves.point(position, layer.mass[i], order(position)) {
                    layer.mass[i] = 0.0;
                }
            }
        }
        let ((mass, moment), mut lump) = (self.deep, None);
        let mean = (moment / mass).min(self.floor - 0.5);
        let quantity = if mass > 1e-15 { order(mean) } else { 0.0 };
        if quantity > 0.0 {
            self.deep = (0.0, 0.0);
            // Unless it rises to a level, a mean is no exact position, and is not worth a layer of its own.
            match self.layers.first().filter(|_| (order(mean - 0.25) - quantity - 0.25).abs() > NEAR) {
                Some(layer) => {
                    moves.count(mass, quantity);
                    lump = Some((layer.top, mean + quantity, mass));
                }
                None => _ = moves.point(mean, mass, quantity),
            }
        }
        let first = self.cells[0].first_below(ceiling + 1.0);
        pieces(&self.cells, first..usize::MAX).for_each(|piece| moves.piece(piece, &order, HALVINGS));
        self.cells.iter_mut().for_each(|cells| cells.mass[first..].fill(0.0));

        self.floor = floor;
        self.tidy();
        moves.exact.iter().try_for_each(|&(position, mass)| self.place(position, mass))?;
        if let Some((grid, position, mass)) = lump {
            let (node, f) = Layer::empty(grid).cell_of(position);
            [(node, 1.0 - f), (node - 1.0, f)]
                .into_iter()
                .try_for_each(|(at, share)| self.place(at, share * mass))?;
        }
        moves.spread.iter().try_for_each(|&(position, mass)| self.spread(position, mass))?;
        self.tidy();
        Ok(Rise { chance: moves.rise.chance.clamp(0.0, 1.0), mean: moves.rise.mean.max(0.0), ..moves.rise })
    }

    pub fn around(&self, level: f64) -> Around {
        let mut sums = Around { excess: 0.0, short: self.deep.0 * level - self.deep.1, below: self.deep.0 };
        for layer in &self.layers {
            let split = layer.first_below(level - NEAR);
            let (below, moment) = layer.moments(split..layer.mass.len(), level);
            sums.excess += layer.moments(0..split, level).1;
            (sums.short, sums.below) = (sums.short - moment, sums.below + below);
        }
        let [split, under] = [level + 1.0, level].map(|position| self.cells[0].first_below(position));
        for (cells, level) in self.cells.iter().zip([level, level + 1.0]) {
            let (below, moment) = cells.moments(under..cells.mass.len(), level);
            sums.excess += cells.moments(0..split, level).1;
            (sums.short, sums.below) = (sums.short - moment, sums.below + below);
        }
        for piece in pieces(&self.cells, split..under) {
            let share = if piece.high <= level {
                1.0
            } else {
                (level - piece.low).max(0.0) / (piece.high - piece.low).max(NEAR)
            };
            let short = piece.mass * share * (level - 0.5 * (piece.low + piece.high.min(level)));
            sums.short += short;
            sums.excess += short + piece.mass * (piece.middle() - level);
            sums.below += piece.mass * share;
        }
        Around { excess: sums.excess.max(0.0), short: sums.short.max(0.0), below: sums.below.clamp(0.0, 1.0) }
    }

    pub fn total(&self) -> f64 {
        self.moments().0 + self.deep.0
    }

    /// Removes the part below a level, and returns it.
    pub fn split_below(&mut self, level: f64) -> Self {
        let mut part = Self { floor: self.floor, ..Self::default() };
        if level > self.floor {
            part.deep = std::mem::take(&mut self.deep);
        }
        for layer in &mut self.layers {
            let split = layer.first_below(level - NEAR);
            part.layers.push(Layer { top: layer.top - split as f64, mass: layer.mass.split_off(split) });
        }
        let split = self.cells[0].first_below(level + 1.0);
        for (cells, taken) in self.cells.iter_mut().zip(&mut part.cells) {
            taken.top = cells.top - split as f64;
            for (i, mass) in cells.mass.iter_mut().enumerate().skip(split) {
                let below = *mass * (level + 1.0 - (cells.top - i as f64)).clamp(0.0, 1.0);
                taken.mass.push(below);
                *mass -= below;
            }
        }
        self.tidy();
        part.tidy();
        part
    }

    /// [`Self::around`] after a demand, without meeting it. That needs everything on the nodes, and a lot of them to pay.
    pub fn around_after(&self, row: &Row, step: f64, level: f64) -> Option<Around> {
        let [layer] = &self.layers[..] else { return None };
        let top = layer.top - level;
        if layer.mass.len() * row.cdf.len() < WORTH_A_SHORT_CUT
            || top.fract() != 0.0
            || !self.cells[0].mass.is_empty()
        {
            return None;
        }
        let [inside, under] = [row.last() + 1, row.first].map(|node| layer.first_below(level + node as f64));
        let (mass, moment) = layer.moments(0..layer.mass.len(), level + row.mean / step);
        let (mut enough, mut excess) = layer.moments(0..inside, level + row.mean / step);
        let start = ((top - under as f64 + 1.0) as usize).saturating_sub(row.first).min(row.cdf.len());
        let nodes = row.leftover[start..].iter().zip(&row.cdf[start..]);
        for (mass, (leftover, cdf)) in layer.mass[inside..under].iter().rev().zip(nodes) {
            (excess, enough) = (excess + mass * (leftover / step), enough + mass * cdf);
        }
        let short = excess - moment + self.deep.0 * (level + row.mean / step) - self.deep.1;
        Some(Around { excess, short: short.max(0.0), below: (self.deep.0 + mass - enough).clamp(0.0, 1.0) })
    }

    fn occupied(&self) -> impl Iterator<Item = &Layer> {
        self.layers.iter().chain(&self.cells[..1]).filter(|layer| !layer.mass.is_empty())
    }

    /// The probability above the floor, and its first moment.
    fn moments(&self) -> (f64, f64) {
        let parts = self.occupied().map(|layer| (layer, 0.0)).chain([(&self.cells[1], 1.0)]);
        let parts = parts.map(|(layer, end)| layer.moments(0..layer.mass.len(), end));
        parts.fold((0.0, 0.0), |total, part| (total.0 + part.0, total.1 + part.1))
    }

    /// Everything above the floor on the nodes of one grid: that of the part with the most probability.
    fn on_one_grid(&self) -> Result<Layer> {
        let in_cells = (self.cells[0].total() + self.cells[1].total(), self.cells[0].top);
        let parts = self.layers.iter().map(|layer| (layer.total(), layer.top));
        let mut nodes = Layer::empty(parts.fold(in_cells, |a, b| if b.0 > a.0 { b } else { a }).1);
        self.occupied().try_for_each(|layer| nodes.add(layer.top, &layer.mass))?;
        if !self.cells[1].mass.is_empty() {
            nodes.add(self.cells[1].top - 1.0, &self.cells[1].mass)?;
        }
        Ok(nodes)
    }

    fn spread_light_layers(&mut self) -> Result<()> {
        while self.layers.len() > FEW_LAYERS {
            let Some(index) = self.layers.iter().rposition(|layer| layer.total() < HEAVY) else { break };
            let layer = self.layers.remove(index);
            let (node, f) = self.cells[0].cell_of(layer.top);
            for (cells, share) in self.cells.iter_mut().zip([1.0 - f, f]) {
                add_scaled(cells.span(node, layer.mass.len())?, share, &layer.mass);
            }
        }
        Ok(())
    }

    /// Adds probability at an exact position.
    fn place(&mut self, position: f64, mass: f64) -> Result<()> {
        let light = mass < HEAVY && !self.cells[0].mass.is_empty();
        match self.layers.iter().position(|layer| layer.cell_of(position).1 == 0.0) {
            Some(index) => self.layers[index].span(position, 1)?[0] += mass,
            None if self.layers.len() < if light { FEW_LAYERS } else { MOST_LAYERS } => {
                self.layers.push(Layer { top: position, mass: vec![mass] })
            }
            None => self.spread(position, mass)?,
        }
        Ok(())
    }

    /// Adds probability that is spread around a position.
    fn spread(&mut self, position: f64, mass: f64) -> Result<()> {
        let (node, f) = self.cells[0].cell_of(position);
        self.cells[0].span(node, 1)?[0] += mass * (1.0 - f);
        self.cells[1].span(node, 1)?[0] += mass * f;
        Ok(())
    }

    /// Moves what has fallen below the floor to `deep`, and drops negligible ends.
    fn tidy(&mut self) {
        let ends =
            self.layers.iter_mut().map(|layer| (layer, 0.0)).chain(self.cells.iter_mut().zip([0.0, 1.0]));
        for (layer, end) in ends {
            let split = layer.first_below(self.floor - 1.0);
            let (mass, moment) = layer.moments(split..layer.mass.len(), end);
            self.deep = (self.deep.0 + mass, self.deep.1 + moment);
            layer.mass.truncate(split);
        }
        self.layers.retain_mut(|layer| {
            layer.keep(layer.significant());
            !layer.mass.is_empty()
        });
        let ranges = [0, 1].map(|end| self.cells[end].significant());
        let kept = ranges
            .into_iter()
            .filter(|r| !r.is_empty())
            .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        self.cells.iter_mut().for_each(|cells| cells.keep(kept.clone().unwrap_or(0..0)));
    }
}

/// Some of the cells, each as the widest uniform piece that has its mean.
fn pieces(cells: &[Layer; 2], which: std::ops::Range<usize>) -> impl Iterator<Item = Piece> + '_ {
    let both = cells[0].points(which.start).zip(cells[1].mass.iter().skip(which.start)).take(which.len());
    both.filter(|((_, upper), lower)| upper + *lower != 0.0).map(|((top, upper), &lower)| {
        let f = (lower / (upper + lower)).clamp(0.0, 1.0);
        let radius = f.min(1.0 - f);
        Piece { low: top - f - radius, high: top - f + radius, mass: upper + lower }
    })
}

impl Piece {
    fn middle(&self) -> f64 {
        0.5 * (self.low + self.high)
    }
}

impl<T: Fn(f64) -> PriceBreak> Moves<T> {
    fn count(&mut self, mass: f64, quantity: f64) {
        self.rise.chance += mass;
        self.rise.mean += mass * quantity;
        self.rise.premium += mass * (self.terms)(quantity).premium(quantity);
    }

    /// Records the move of an exact position, and says whether there is one.
    fn point(&mut self, position: f64, mass: f64, quantity: f64) -> bool {
        if quantity > 0.0 {
            self.count(mass, quantity);
            match self.exact.last_mut() {
                Some(last) if (last.0 - position - quantity).abs() < NEAR => last.1 += mass,
                _ => self.exact.push((position + quantity, mass)),
            }
        }
        quantity > 0.0
    }

    /// Records where a piece goes, halving it while its two ends are treated differently.
    fn piece(&mut self, piece: Piece, order: &impl Fn(f64) -> f64, halvings: u32) {
        let (width, middle) = (piece.high - piece.low, piece.middle());
        let inset = (4.0 * NEAR).min(0.5 * width);
        let (low, high) = (piece.low + inset, piece.high - inset);
        let (first, last) = (order(low), order(high));
        let landing_spread = ((low + first) - (high + last)).abs();
        let unlike = (first > 0.0) != (last > 0.0) || (self.terms)(first) != (self.terms)(last);
        if (unlike || landing_spread > width + NEAR) && halvings > 0 && piece.mass > WORTH_HALVING {
            let mass = 0.5 * piece.mass;
            self.piece(Piece { high: middle, mass, ..piece }, order, halvings - 1);
            return self.piece(Piece { low: middle, mass, ..piece }, order, halvings - 1);
        }
        if first > 0.0 && last > 0.0 && landing_spread < NEAR {
            self.point(middle, piece.mass, 0.5 * (first + last));
            return;
        }
        let quantity = if first == last { first } else { order(middle) };
        if quantity > 0.0 {
            self.count(piece.mass, quantity);
        }
        self.spread.push((middle + quantity, piece.mass));
    }
}
