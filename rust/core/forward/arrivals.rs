//! Draws the period in which each period's order arrives, so that each has its own lead times and none overtakes.
//!
//! An order waits for the one before it. From then on, in period s it comes with the probability
//! P(it arrives in s) / (P(the one before has arrived by s) - P(it has arrived before s)).

use crate::model::Model;
use fastrand::Rng;

#[derive(Debug)]
pub(crate) struct Arrivals {
    /// For each period that can order, the periods of its arrival with those probabilities. None if all are certain.
    hazards: Vec<(usize, Vec<(usize, f64)>)>,
    drawn: Vec<usize>,
    rng: Rng,
}

impl Arrivals {
    pub fn new(model: &Model, seed: u64) -> Self {
        let random = model.has_random_lead();
        let before = [None].into_iter().chain(model.open_periods().map(Some));
        let hazards = model.open_periods().zip(before).filter(|_| random).map(|(t, before)| {
            let hazards = model.lead(t).map(|(lead, chance)| {
                let free = before.map_or(1.0, |before| model.arrived(before, t + lead));
                (t + lead, chance / (free - (model.arrived(t, t + lead) - chance)).max(chance))
            });
            (t, hazards.collect())
        });
        let drawn = (0..model.horizon()).map(|t| if model.in_time(t) { t + model.latest(t) } else { t });
        Self { hazards: hazards.collect(), drawn: drawn.collect(), rng: Rng::with_seed(seed) }
    }

    /// One run's arrivals, by the period of the order. Each is a period of the model, even if no order can be placed.
    pub fn draw(&mut self) -> &[usize] {
        let mut arrival = 0;
        for (t, hazards) in &self.hazards {
            let mut possible = hazards.iter().filter(|hazard| hazard.0 >= arrival);
            let drawn = possible.find(|hazard| self.rng.f64() < hazard.1).or(hazards.last());
            arrival = drawn.map_or(arrival, |hazard| hazard.0.max(arrival));
            self.drawn[*t] = arrival;
        }
        &self.drawn
    }
}
