//! All the rows of a slab on one partition, and their linearisation.
//!
//! Where several ranks hold the elements, each keeps the groups of rows that read its own. The holder of a group's
//! first element works out its values, and tells the others.

use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::cell::{Cell, Width};
use super::faces::{Face, all_faces};
use super::holders::Holders;
use super::slab::Slab;
use super::space::{Space, Weights};
use super::statement::{StatementRows, all_rows};
use crate::collocation::linear::Linear;
use crate::numerics::dense::norm;
use crate::ranks;

/// Rows that are kept together, by their index among the statements or the faces.
#[derive(Clone, Copy)]
pub enum Group {
    Statement(usize),
    Face(usize),
}

pub struct Discretisation<'a> {
    pub slab: &'a Slab<'a>,
    pub space: Space,
    pub width: Width,
    pub holders: Holders,
    pub statements: Vec<StatementRows>,
    pub faces: Vec<Face>,
    /// For each element, the groups that read it alone.
    pub own: Vec<Vec<Group>>,
    /// The groups that read several, and for each element those of them that read it.
    pub links: Vec<Group>,
    pub linked: Vec<Vec<Group>>,
    /// The first row of each statement, then of each face, and then the number of rows.
    starts: Vec<usize>,
}

impl<'a> Discretisation<'a> {
    pub fn new(slab: &'a Slab<'a>, cells: &[Cell]) -> Self {
        Self::at(slab, Space::new(slab, cells), Width::Own)
    }

    /// The rows of the wider grade on the same patches.
    pub fn into_wider(self) -> Self {
        let Self { slab, space, statements, faces, .. } = self;
        drop((statements, faces));
        Self::at(slab, space, Width::Wider)
    }

    fn at(slab: &'a Slab<'a>, space: Space, width: Width) -> Self {
        let holders = Holders::new(slab, &space, width);
        let (statements, faces) = if space.elements.is_empty() {
            Default::default()
        } else {
            (all_rows(slab, &space, &slab.constraints, width, &holders), all_faces(slab, &space, width, &holders))
        };
        let mut starts = vec![0];
        for rows in statements.iter().map(StatementRows::rows).chain(faces.iter().map(Face::rows)) {
            starts.push(starts[starts.len() - 1] + rows);
        }
        let (own, linked) = (vec![Vec::new(); space.elements.len()], vec![Vec::new(); space.elements.len()]);
        let mut all = Self { slab, space, width, holders, statements, faces, own, links: Vec::new(), linked, starts };
        for group in all.groups() {
            match all.elements(group).to_vec()[..] {
                [element] => all.own[element].push(group),
                ref elements => {
                    elements.iter().for_each(|&element| all.linked[element].push(group));
                    all.links.push(group);
                }
            }
        }
        all
    }

    pub fn groups(&self) -> Vec<Group> {
        (0..self.statements.len()).map(Group::Statement).chain((0..self.faces.len()).map(Group::Face)).collect()
    }

    pub fn elements(&self, group: Group) -> &[usize] {
        match group {
            Group::Statement(index) => &self.statements[index].elements,
            Group::Face(index) => &self.faces[index].elements,
        }
    }

    /// Whether it is this rank that works out a group's values.
    pub fn speaks_for(&self, group: Group) -> bool {
        self.holders.is_ours(self.elements(group)[0])
    }

    /// Adds up what each rank has found for the groups that it speaks for, or for its elements.
    pub fn add_up(&self, values: &mut [f64]) {
        if self.holders.are_several() {
            ranks::sum(values);
        }
    }

    /// Something about each group of statement rows, by its index, that takes the rows themselves to find.
    pub fn of_statements<T: Serialize + DeserializeOwned + Send>(
        &self,
        find: impl Fn(usize, &StatementRows) -> T + Sync,
    ) -> Vec<T> {
        let spoken = |(index, own)| self.speaks_for(Group::Statement(index)).then(|| find(index, own));
        let found: Vec<Option<T>> = self.statements.par_iter().enumerate().map(spoken).collect();
        if self.holders.are_several() { ranks::completed(found) } else { found.into_iter().flatten().collect() }
    }

    /// The same for one group.
    pub fn of_statement(&self, index: usize, describe: impl Fn(&StatementRows) -> String + Sync) -> String {
        self.of_statements(|other, own| if other == index { describe(own) } else { String::new() }).swap_remove(index)
    }

    pub fn span(&self, group: Group) -> Range<usize> {
        let index = match group {
            Group::Statement(index) => index,
            Group::Face(index) => self.statements.len() + index,
        };
        self.starts[index]..self.starts[index + 1]
    }

    pub fn rows(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    /// The sum of squares of a group's part of a residual, without the further weight of its slow moments.
    pub fn plain_square(&self, group: Group, residual: &[f64]) -> f64 {
        let rows = &residual[self.span(group)];
        match group {
            Group::Statement(index) => norm(&rows[..self.statements[index].block.rows()]).powi(2),
            Group::Face(index) => self.faces[index].plain_square(rows),
        }
    }

    /// The norm of a residual over the equations, the conditions and the faces.
    pub fn norm_without_data(&self, residual: &[f64]) -> f64 {
        let counts = |group: &Group| !matches!(*group, Group::Statement(k) if self.statements[k].block.constraint.role.is_soft());
        self.groups().into_iter().filter(counts).map(|group| self.plain_square(group, residual)).sum::<f64>().sqrt()
    }

    /// Fills the rows of every group, on all cores.
    pub fn fill(&self, write: impl Fn(Group, &mut [f64]) + Sync) -> Vec<f64> {
        let mut rows = vec![0.0; self.rows()];
        let mut rest = &mut rows[..];
        let take = |group: Group| Some((group, rest.split_off_mut(..self.span(group).len())?));
        let parts: Vec<(Group, &mut [f64])> = self.groups().into_iter().filter_map(take).collect();
        parts.into_par_iter().filter(|part| self.speaks_for(part.0)).for_each(|(group, rows)| write(group, rows));
        self.add_up(&mut rows);
        rows
    }

    pub fn linearise(&self, weights: &Weights, viscosity: f64) -> Vec<Linear> {
        let linearise = |rows: &StatementRows| match rows.is_held {
            true => Linear::new(&rows.block, &rows.jets(&self.space, weights, viscosity), &weights.parameters),
            false => Linear::empty(weights.parameters.len()),
        };
        self.statements.par_iter().map(linearise).collect()
    }
}
