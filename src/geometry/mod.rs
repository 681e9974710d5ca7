//! Where a problem lives: a box, cut down to a region made of shapes.

mod derived;
pub mod domain;
mod lines;
pub mod piece;
pub mod region;
pub mod rule;
pub mod rules;
pub mod shape;
pub mod sheets;
pub mod stretch;
pub mod test;
pub mod wall;
