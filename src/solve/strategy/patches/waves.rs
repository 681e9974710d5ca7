//! The waves that the equations themselves carry. A partition that cannot hold them could not see a resonance.

use nalgebra::{Complex, DMatrix};

use crate::discretisation::cell::Cell;
use crate::discretisation::rows::{Discretisation, Group};
use crate::discretisation::scaling::{Scaling, Terms};
use crate::operator::constraint::Role;
use crate::settings::WAVE_MARGIN;

/// The factor between two wave numbers that are tried, and how many are.
const SCAN: (f64, usize) = (1.15, 60);

/// For each element, the phase of its fastest wave across half of it along each axis, if it has too few units for that.
pub fn unresolved(rows: &Discretisation, scaling: &Scaling) -> Vec<[Option<f64>; 3]> {
    let is_steady =
        |axis: usize| rows.slab.time != Some(axis) && !rows.slab.system.domain().coordinates[axis].is_time();
    let of_element = |(index, groups): (usize, &Vec<Group>)| {
        let equation = |group: &Group| match *group {
            Group::Statement(k) => {
                let own = &rows.statements[k];
                (own.block.constraint.role == Role::Equation && own.block.constraint.is_local())
                    .then_some(&scaling.terms[k])
            }
            Group::Face(_) => None,
        };
        let (equations, element): (Vec<&Terms>, _) =
            (groups.iter().filter_map(equation).collect(), &rows.space.elements[index]);
        let applies = equations.len() == element.components.len() && (0..rows.slab.dimension()).all(is_steady);
        std::array::from_fn(|axis| {
            (applies && !element.bounds().is_flat(axis))
                .then(|| fastest(&equations, &element.components, &element.cell, axis))
                .flatten()
        })
    };
    rows.own.iter().enumerate().map(of_element).collect()
}

/// Scans the determinant of the symbol along an axis for its last zero, where it turns its sign.
fn fastest(equations: &[&Terms], components: &[usize], cell: &Cell, axis: usize) -> Option<f64> {
    let direction = |phase: f64| {
        let (wave, mut symbol) = (
            Complex::new(0.0, 2.0 * phase / cell.bounds.width(axis)),
            DMatrix::<Complex<f64>>::zeros(components.len(), components.len()),
        );
        for (row, terms) in equations.iter().enumerate() {
            for term in terms.terms.iter().filter(|term| term.order.iter().sum::<usize>() == term.order[axis]) {
                if let Some(column) = components.iter().position(|&component| component == term.component) {
                    symbol[(row, column)] += wave.powi(term.order[axis] as i32) * term.signed;
                }
            }
            let size = symbol.row(row).camax();
            symbol.row_mut(row).unscale_mut(size);
        }
        symbol.determinant()
    };
    let resolved = (cell.counts[axis] as f64 - WAVE_MARGIN).max(1.0);
    let scanned: Vec<(f64, Complex<f64>)> =
        (0..SCAN.1).map(|k| resolved * SCAN.0.powi(k as i32)).map(|phase| (phase, direction(phase))).collect();
    scanned.windows(2).rfind(|pair| (pair[0].1 * pair[1].1.conj()).re < 0.0).map(|pair| pair[1].0)
}
