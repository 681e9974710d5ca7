//! What can be told of a system by counting, before any solve.

use super::constraint::{Axis, Constraint, Role};
use super::system::System;

/// The conditions that a system of ordinary differential equations takes, and has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Count {
    pub needed: usize,
    pub given: usize,
}

impl System {
    pub fn is_linear(&self) -> bool {
        self.constraints.iter().all(|constraint| constraint.program.is_linear)
    }

    pub fn has_integrals(&self) -> bool {
        self.constraints.iter().any(|constraint| constraint.program.has_integrals())
    }

    /// The highest derivative of each component along `axis` in the equations.
    pub fn orders_along(&self, axis: usize) -> Vec<usize> {
        let mut orders = vec![0; self.components()];
        for probe in self.with_role(Role::Equation).flat_map(|constraint| &constraint.probes) {
            let order = probe.order.iter().filter(|&&along| along == axis).count();
            orders[probe.component] = orders[probe.component].max(order);
        }
        orders
    }

    /// For each component, whether it only enforces a constraint on the others, as a pressure does: they have second
    /// derivatives, and it has none.
    pub fn multipliers(&self) -> Vec<bool> {
        let mut orders = vec![0; self.components()];
        for probe in self.with_role(Role::Equation).flat_map(|constraint| &constraint.probes) {
            orders[probe.component] = orders[probe.component].max(probe.order.len());
        }
        let is_whole =
            |component: usize| self.signature.unknown_of(component).absent.is_empty() && !self.is_smoothed(component);
        (0..orders.len()).map(|c| orders[c] < 2 && is_whole(c) && orders.iter().any(|&other| other >= 2)).collect()
    }

    fn is_smoothed(&self, component: usize) -> bool {
        self.with_role(Role::Prior).flat_map(|prior| &prior.probes).any(|probe| probe.component == component)
    }

    /// Only where counting means something: one bounded coordinate, one local equation for each unknown, no data.
    /// Singular and algebraic equations can still take fewer conditions, so a count is advice and not a verdict.
    pub fn count(&self) -> Option<Count> {
        let plain = |constraint: &Constraint| {
            constraint.is_local() && constraint.filter.is_none() && constraint.walls.is_none()
        };
        let [coordinate] = &self.domain().coordinates[..] else { return None };
        let equations: Vec<_> = self.with_role(Role::Equation).collect();
        if coordinate.periodic
            || coordinate.stretch.is_some()
            || self.has_data()
            || equations.len() != self.components()
            || !equations.iter().all(|e| plain(e))
        {
            return None;
        }
        let numbers = |condition: &Constraint| match &condition.walls {
            Some(walls) => condition.filter.is_none().then_some(walls.len()),
            None => (condition.axes[0] != Axis::Free).then_some(1),
        };
        let given = self.with_role(Role::Condition).map(|condition| numbers(condition)).sum::<Option<usize>>()?;
        Some(Count { needed: self.orders_along(0).iter().sum::<usize>() + self.signature.parameters.len(), given })
    }

    /// What counting has against the system, in words.
    pub fn miscount(&self) -> Option<String> {
        let equations = self.with_role(Role::Equation).count();
        if let Some(doubt) = self.unnamed_time() {
            return Some(doubt);
        }
        if equations < self.components() && !self.has_data() {
            return Some(format!("there are fewer equations ({equations}) than unknowns ({})", self.components()));
        }
        let Some(Count { needed, given }) = self.count().filter(|count| count.needed != count.given) else {
            return self.missing_conditions();
        };
        let conditions = if needed == 1 { "condition" } else { "conditions" };
        Some(format!("equations of this order take {needed} {conditions}, and the problem has {given}"))
    }

    /// The axes along which the system starts from complete initial conditions, time first.
    pub fn initial_value_axes(&self) -> Vec<usize> {
        let domain = self.domain();
        let starts = |&axis: &usize| {
            let coordinate = &domain.coordinates[axis];
            let initial = |c: &Constraint| c.axes[axis] == Axis::Pinned(coordinate.low);
            let running = |c: &Constraint| c.axes[axis] == Axis::Free && (c.walls.is_none() || coordinate.is_time());
            let (needed, given) =
                (self.orders_along(axis).iter().sum(), self.constraints.iter().filter(|c| initial(c)).count());
            !coordinate.periodic
                && (coordinate.is_time() || domain.region.is_box())
                && self.constraints.iter().all(|c| initial(c) || running(c))
                && given > 0
                && (given >= needed)
        };
        let mut axes: Vec<usize> = (0..domain.dimension()).filter(starts).collect();
        axes.retain(|_| self.signature.parameters.is_empty() && !self.has_data());
        axes.sort_by_key(|&axis| !domain.coordinates[axis].is_time());
        axes
    }
}
