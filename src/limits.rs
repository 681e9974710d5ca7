//! Bounds on input, well above real use, checked before any large allocation. `docs/problem-files.md` lists them.

use crate::error::{Fault, Result};

pub const PROBLEM_BYTES: usize = 1 << 20;
pub const DATA_BYTES: usize = 1 << 31;
pub const NESTING: usize = 200;
pub const GRAPH_NODES: usize = 500_000;
pub const DERIVATIVE_ORDER: usize = 10;
pub const DERIVATIVES: usize = 1024;
pub const NESTED_INTEGRALS: usize = 3;
pub const COORDINATES: usize = 128;
pub const TABLE_ARGUMENTS: usize = 4;
pub const TENSOR_ENTRIES: usize = 1 << 14;
pub const CALLS: usize = 100_000;
pub const INTERFACES: usize = 2000;
pub const UNKNOWNS: usize = 64;
pub const STATEMENTS: usize = 1000;
pub const POLYGON_CORNERS: usize = 1000;
pub const MESH_BYTES: usize = 1 << 28;
pub const FACETS: usize = 2_000_000;
pub const SHAPES: usize = 1000;
pub const REGION_NESTING: usize = 32;
pub const TABLE_COLUMNS: usize = 10_000;
pub const CLASSES: usize = 200;
/// Sines along one axis of a patch.
pub const SINES: usize = 40;
pub const LAYERS: usize = 64;
pub const WIDTH: usize = 10_000;
/// Weights that one least-squares solve may hold; its factor takes eight times their square in bytes.
pub const SOLVED_WEIGHTS: usize = 12_000;
pub const TRAINED_WEIGHTS: usize = 20_000_000;
pub const POINTS: usize = 2_000_000;
/// Numbers that a grade may keep for its points at once.
pub const CACHED_VALUES: usize = 400_000_000;
#[cfg(feature = "cli")]
pub const GRID_POINTS: usize = 1_000_000_000;
#[cfg(feature = "cli")]
pub const CELL_POINTS: usize = 5_000_000;
#[cfg(feature = "report")]
pub const SLICES: usize = 64;
#[cfg(feature = "cli")]
pub const SWEEP_RUNS: usize = 100_000;
pub const WINDOWS: usize = 20_000;
pub const GRADES: usize = 200;
pub const THREADS: usize = 1024;

pub fn check(what: &str, count: usize, limit: usize) -> Result<()> {
    if count > limit {
        return Err(Fault::Limit.error(format!("{what}: {count} is past the limit of {limit}"), "use fewer"));
    }
    Ok(())
}
