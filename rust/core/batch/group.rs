//! One pass over some items that bear on each other.

use super::{
    Distributions, Pass,
    chain::Chain,
    prepared::Prepared,
    results::{Joint, Posed, Results},
};
use crate::{
    Failure, Outcome,
    buying::{
        Service,
        supplier::{Member, Purpose, Supplier, solve_together},
    },
    demand::Demand,
    remark::remark,
    solve::{Options, Scope, solve},
};

/// The service that levels give is known long before their cost is proven.
const SERVICE_RTOL: f64 = 1e-3;
/// A warehouse's problem has no proof to give in a plan, so it is solved to this gap.
const WAREHOUSE_RTOL: f64 = 3e-3;

/// The items of a supplier that ties them together, or one item that stands alone. Each has its row among the columns.
#[derive(Debug)]
pub(super) struct Group {
    pub items: Vec<(usize, Prepared)>,
    /// Those of the items that are warehouses.
    pub stores: Vec<(usize, Prepared)>,
    pub supplier: Option<Supplier>,
}

impl Group {
    pub fn all(&self) -> impl Iterator<Item = &(usize, Prepared)> {
        self.items.iter().chain(&self.stores)
    }

    pub fn plan<'a>(
        &self,
        pass: &Pass,
        distributions: impl Fn(usize) -> Distributions<'a>,
        results: &mut Results,
    ) -> Outcome<()> {
        let mut all = vec![];
        for (row, item) in self.all() {
            match pose(item, distributions(*row), pass) {
                Ok(one) => all.push(one),
                Err(failure) => results.fail(item, failure)?,
            }
        }
        let (in_chains, posed): (Vec<_>, Vec<_>) = all.iter().partition(|one| one.item.terms.is_in_a_chain());
        let chains = self.chains(&in_chains, results)?;
        if self.supplier.is_none() && posed.is_empty() {
            return chains.iter().try_for_each(|chain| chain.add(None, results));
        }
        if let ([one], None, Purpose::Plan) = (&posed[..], self.supplier, pass.purpose)
            && one.order_now.is_none()
            && !one.may_repeat_an_order(false)
        {
            return match solve(&one.problem, &one.demand, one.item.options()) {
                Ok(solution) => results.add(one, &solution, None, pass.purpose),
                Err(failure) => results.fail(one.item, failure),
            };
        }
        if let ([one], None, Purpose::Service) = (&posed[..], self.supplier, pass.purpose) {
            match Service::alone(
                &one.problem,
                &one.demand,
                member(one, pass.purpose).options,
                pass.may_estimate,
            ) {
                Ok(Some(service)) => {
                    results.add_service(one, service);
                    return Ok(());
                }
                Ok(None) => {}
                Err(failure) => return results.fail(one.item, failure),
            }
        }
        self.plan_together(&posed, &chains, pass.purpose, results)
    }

    fn chains<'a>(&self, locations: &[&'a Posed<'a>], results: &mut Results) -> Outcome<Vec<Chain<'a>>> {
        let (warehouses, mut stores): (Vec<&Posed>, Vec<_>) =
            locations.iter().partition(|one| one.item.terms.is_source);
        let mut chains = vec![];
        for warehouse in warehouses {
            let own =
                stores.extract_if(.., |store| store.item.terms.source == Some(warehouse.item.terms.number));
            chains.extend(Chain::new(warehouse, own.collect(), results)?);
        }
        results.faults.extend(stores.iter().map(|store| (store.item.terms.number, remark!("source_failed"))));
        Ok(chains)
    }

    fn plan_together(
        &self,
        posed: &[&Posed],
        chains: &[Chain],
        purpose: Purpose,
        results: &mut Results,
    ) -> Outcome<()> {
        let supplier = self.supplier.unwrap_or(Supplier { minimum_lasts: true, ..Supplier::default() });
        let demands = chains.iter().map(|chain| chain.planned.demand()).collect::<Outcome<Vec<_>>>()?;
        let moments: Vec<_> =
            chains.iter().map(|chain| chain.planned.moments(&chain.warehouse.item.pieces.edges)).collect();
        let has_calendar = posed.len() + chains.len() > 1;
        let own = |one| Member {
            was_just_ordered: Posed::may_repeat_an_order(one, has_calendar),
            ..member(one, purpose)
        };
        let warehouses = chains.iter().zip(&demands).zip(&moments).map(|((chain, demand), moments)| Member {
            problem: &chain.planned.problem,
            demand,
            options: Options { rtol: WAREHOUSE_RTOL, step: None, scope: Scope::Season },
            moments,
            ..own(chain.warehouse)
        });
        let members: Vec<Member> = posed.iter().copied().map(own).chain(warehouses).collect();
        let together = match solve_together(&members, supplier, purpose) {
            Err(Failure::Refused(why)) => {
                chains.iter().try_for_each(|chain| chain.fail(results, why.clone().into()))?;
                return posed.iter().try_for_each(|one| results.fail(one.item, why.clone().into()));
            }
            outcome => outcome?,
        };
        // A warehouse's problem only stands in for its chain, so no gap is proven for the supplier.
        let (gap, cost_of_waiting) =
            (if chains.is_empty() { together.gap } else { f64::INFINITY }, together.cost_of_waiting);
        let mut lines = together.lines.into_iter();
        for (one, line) in posed.iter().zip(&mut lines) {
            match line {
                Ok(line) => results.add(
                    one,
                    &line.solution,
                    Some(Joint { line: &line, gap, cost_of_waiting }),
                    purpose,
                )?,
                Err(failure) => results.fail(one.item, failure)?,
            }
        }
        chains.iter().zip(lines).try_for_each(|(chain, line)| match line {
            Ok(line) => chain.add(Some(Joint { line: &line, gap, cost_of_waiting }), results),
            Err(failure) => chain.fail(results, failure),
        })
    }
}

fn pose<'a>(item: &'a Prepared, distributions: Distributions<'a>, pass: &Pass) -> Outcome<Posed<'a>> {
    let entries: Vec<usize> = item.demand_of.iter().map(|place| distributions.first + place).collect();
    let sds: Vec<f64> = entries.iter().map(|&entry| distributions.sds[entry]).collect();
    let demand = Demand::new(distributions.source, entries)?;
    let (problem, unkept) = item.problem(&demand, &sds, pass.shortage_cost, pass.purpose)?;
    let order_now = match (&pass.orders, pass.purpose) {
        // Today's order has no bearing on the long run's service.
        (_, Purpose::Service) => None,
        (Some(orders), _) => Some(orders.get(&item.terms.number).copied().unwrap_or(0.0)),
        (None, _) => item.terms.fixed_order,
    };
    Ok(Posed { item, problem, demand, sds, unkept, order_now })
}

fn member<'a>(posed: &'a Posed, purpose: Purpose) -> Member<'a> {
    let mut options = posed.item.options();
    if purpose == Purpose::Service {
        options.rtol = options.rtol.max(SERVICE_RTOL);
    }
    Member {
        problem: &posed.problem,
        demand: &posed.demand,
        options,
        moments: &posed.item.pieces.edges,
        order_now: posed.order_now,
        for_service: posed.item.terms.promise().is_some(),
        was_just_ordered: false,
    }
}
