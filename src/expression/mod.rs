//! Real expressions as one shared graph, its calculus, and its evaluation over many points at once.

mod calculus;
pub mod detached;
pub mod function;
pub mod graph;
pub mod grid;
pub mod humps;
pub mod interval;
pub mod known;
pub mod level;
pub mod program;
pub mod switches;
pub mod tape;
