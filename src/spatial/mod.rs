//! Boxes and facets in up to three coordinates, and the index that finds them.

pub mod bounds;
pub mod clipping;
pub mod facets;
pub mod locator;
pub mod material;
