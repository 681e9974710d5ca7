//! Petrovsky's condition: an evolution is ill posed if ever shorter waves grow ever faster.
//!
//! A slab damps the waves that its units in time cannot follow, so its gain need not show them.

use nalgebra::Complex;

use crate::discretisation::rows::Discretisation;
use crate::discretisation::scaling::{Scaling, Terms};
use crate::operator::constraint::{Axis, Role};
use crate::settings::{SHORT_WAVES, UNSTABLE_SHARE};
use crate::spatial::bounds::Bounds;

/// Says why, if a scalar equation cannot be solved in the direction that its conditions set.
pub fn unbounded(rows: &Discretisation, scaling: &Scaling) -> Option<String> {
    let (slab, system) = (rows.slab, rows.slab.system);
    let ends_in_data = |&axis: &usize| {
        let (time, pins) = (&system.domain().coordinates[axis], system.constraints.iter().map(|c| c.axes[axis]));
        let pins: Vec<Axis> = pins.filter(|&pin| pin != Axis::Free).collect();
        time.is_time()
            && !system.has_data()
            && !pins.is_empty()
            && pins.iter().all(|&pin| pin == Axis::Pinned(time.high))
    };
    let backwards = || (0..slab.dimension()).find(ends_in_data).map(|axis| (axis, -1.0));
    let (time, direction) =
        slab.time.map(|axis| (axis, 1.0)).or_else(backwards).filter(|_| system.signature.parts() == 1)?;

    let whole = Bounds::of_domain(system.domain());
    let is_unstable = |terms: &Terms| {
        whole.axes().filter(|&axis| axis != time).any(|axis| {
            let exponent =
                |waves: f64| exponent(terms, [time, axis], waves / whole.width(axis), direction * whole.width(time));
            let [short, shorter] = SHORT_WAVES.map(exponent);
            short > -f64::EPSILON.ln() && shorter > 10.0 * short
        })
    };
    let equations =
        rows.statements.iter().zip(&scaling.terms).filter(|(own, _)| own.block.constraint.role == Role::Equation);
    let unstable = equations.filter(|(own, terms)| own.block.constraint.is_local() && is_unstable(terms));
    let share: f64 = unstable.map(|(own, _)| rows.space.elements[own.owner].bounds().share_of(&slab.bounds)).sum();
    let name = &system.domain().coordinates[time].name;
    (share > UNSTABLE_SHARE).then(|| {
        format!(
            "short waves grow without bound along `{name}`, as in backward diffusion or with Cauchy data for an elliptic equation, so the least change of the data changes the solution entirely. Check the signs, or give a condition at the other end of `{name}`."
        )
    })
}

/// The logarithm of the most that a wave along `axis` grows over a signed span of `time`, for orders up to two.
fn exponent(terms: &Terms, [time, axis]: [usize; 2], wave_number: f64, span: f64) -> f64 {
    let mut by_order = [Complex::new(0.0, 0.0); 3];
    for term in
        terms.terms.iter().filter(|term| term.order.iter().sum::<usize>() == term.order[time] + term.order[axis])
    {
        let Some(sum) = by_order.get_mut(term.order[time]) else { return 0.0 };
        *sum += Complex::new(0.0, wave_number).powi(term.order[axis] as i32) * term.signed
            / span.powi(term.order[time] as i32);
    }
    let size = by_order.iter().map(|sum| sum.re.abs() + sum.im.abs()).sum::<f64>();
    let [c, b, a] = by_order.map(|sum| sum / size);
    // This form of the roots does not cancel, and the second is the root of a first-order equation too.
    let root = nalgebra::ComplexField::sqrt(b * b - a * c * 4.0);
    let half_sum = -(b + if (b.conj() * root).re < 0.0 { -root } else { root }) / 2.0;
    [half_sum / a, c / half_sum].iter().map(|root| root.re).filter(|rate| rate.is_finite()).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::discretisation::scaling::Term;

    #[test]
    fn the_exponents_are_those_of_the_dispersion_relations() {
        let of = |parts: [(usize, usize, f64); 2]| {
            let mut terms = Terms::default();
            terms.terms.extend(parts.map(|(t, x, signed)| Term {
                component: 0,
                order: [x, t, 0],
                coefficient: 1.0,
                signed,
            }));
            exponent(&terms, [1, 0], 3.0, 2.0)
        };
        let backward_heat = of([(1, 0, 1.0), (0, 2, 0.5)]);
        let (laplace, wave) = (of([(2, 0, 1.0), (0, 2, 1.0)]), of([(2, 0, 1.0), (0, 2, -1.0)]));
        assert!((backward_heat - 9.0).abs() < 1e-12 && (laplace - 6.0).abs() < 1e-12 && wave < 1e-12);
    }
}
