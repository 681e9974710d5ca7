//! Tests through the public API and the command, in one binary so that it is linked once.

mod bad_input;
mod catalogue;
mod command;
mod documents;
mod durability;
mod figures;
mod files;
mod fuzz;
mod generator;
mod gpu;
mod grades;
mod language;
mod many;
mod meshes;
mod operators;
mod patches;
mod support;
mod tables;
mod traps;
mod verdict;
