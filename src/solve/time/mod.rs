//! Evolutions, solved by the same loop on one slab in time after another.

pub mod march;
mod totals;
