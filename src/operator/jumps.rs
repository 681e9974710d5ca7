//! Refuses a derivative taken across a jump, which would silently lose an interface condition.

use crate::error::{Fault, Result};
use crate::expression::graph::{FIRST_DUMMY, Graph, Id};
use crate::expression::tape::Formula;
use crate::geometry::domain::Domain;
use crate::numerics::random::Random;
use crate::numerics::roots::sign_changes;

const REMEDY: &str = "give each side its own unknown, and join them:
      unknowns = [\"a\", \"b\"]
      equations = [\"laplacian(a) = 0 where y < 0.5\", \"laplacian(b) = 0 where y > 0.5\"]
      conditions = [\"a(y=0.5) = b(y=0.5)\", \"ka*a_y(y=0.5) = kb*b_y(y=0.5)\", ...]
    `multigrade new two-materials` writes a whole example";

/// Looks along lines in the direction of `axis` for a place, inside `filter`, where `differentiated` jumps.
pub fn refuse_jump(graph: &mut Graph, domain: &Domain, differentiated: Id, axis: usize, filter: Id) -> Result<()> {
    let mut switches = graph.switches(differentiated);
    switches.retain(|&switch| axis < FIRST_DUMMY && graph.uses_variable(switch, axis));
    if switches.is_empty() {
        return Ok(());
    }
    let skeleton = graph.skeleton(differentiated);
    let (value, coordinate) = (Formula::new(graph, &[skeleton, filter]), &domain.coordinates[axis]);
    let mut lines = Random::new(0).sobol();
    for switch in switches.into_iter().map(|switch| Formula::new(graph, &[switch])) {
        for _ in 0..32 {
            let mut line = vec![0.0; domain.dimension()];
            lines.fill(&mut line);
            line.iter_mut().zip(&domain.coordinates).for_each(|(x, c)| *x = c.low + *x * c.length());
            let point = |x: f64| [&line[..axis], &[x], &line[axis + 1..]].concat();
            let along = |xs: &[f64]| xs.iter().map(|&x| switch.at(&point(x))[0]).collect();
            for root in sign_changes(coordinate.low, coordinate.high, 128, along) {
                let gap = |share: f64| {
                    let sides = [-share, share].map(|offset| point(root + offset * coordinate.length()));
                    let [before, after] = [0, 1].map(|side| value.at(&sides[side]));
                    let counts = sides.iter().all(|side| domain.holds(side)) && before[1] != 0.0 && after[1] != 0.0;
                    if counts { ((after[0] - before[0]).abs(), after[0].abs()) } else { (0.0, 0.0) }
                };
                let ((near, size), (far, _)) = (gap(1e-10), gap(1e-6));
                if near > 0.5 * far && near > 1e-12 * size {
                    let (name, place) = (&coordinate.name, domain.describe(&point(root)));
                    let cause = format!(
                        "a derivative along `{name}` crosses a jump at {place}, which would lose the interface condition"
                    );
                    return Err(Fault::Statement.error(cause, REMEDY));
                }
            }
        }
    }
    Ok(())
}
