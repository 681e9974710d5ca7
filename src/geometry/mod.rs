//! Where a problem lives: a box, cut down to a region made of shapes.

pub mod bounds;
pub mod domain;
pub mod locator;
pub mod piece;
pub mod region;
pub mod shape;
