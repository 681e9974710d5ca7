//! Real expressions as one shared graph, its calculus, and its evaluation over many points at once.

mod calculus;
pub mod function;
pub mod graph;
pub mod humps;
pub mod interval;
pub mod program;
pub mod tape;
