//! Cells that follow a region: a grid is cut into simplices, and each is clipped where its edges leave the region.

use std::collections::HashMap;

use rayon::prelude::*;

use crate::spatial::bounds::Point;

const BISECTIONS: usize = 30;
/// The axes along which the corners of each simplex of a square or a cube follow one another (Kuhn, 1960).
const PATHS: [&[&[usize]]; 3] =
    [&[&[0]], &[&[0, 1], &[1, 0]], &[&[0, 1, 2], &[0, 2, 1], &[1, 0, 2], &[1, 2, 0], &[2, 0, 1], &[2, 1, 0]]];

#[derive(Default)]
pub struct Cells {
    pub points: Vec<Point>,
    /// VTK's number for the kind of each, and its corners.
    pub cells: Vec<(u8, Vec<usize>)>,
}

/// `levels` are the grid's along each of one to three axes.
pub fn following(levels: &[Vec<f64>], is_inside: impl Fn(&Point) -> bool + Sync) -> Cells {
    let strides: Vec<usize> = (0..=levels.len()).map(|axis| levels[..axis].iter().map(Vec::len).product()).collect();
    let along = |node: usize, axis: usize| node / strides[axis] % levels[axis].len();
    let position = |node: usize| -> Point {
        std::array::from_fn(|axis| levels.get(axis).map_or(0.0, |levels| levels[along(node, axis)]))
    };
    let inside: Vec<bool> = (0..strides[levels.len()]).into_par_iter().map(|node| is_inside(&position(node))).collect();
    // A corner is an edge from a node inside to one outside, or to itself.
    let (mut edges, mut numbers, mut simplices) = (Vec::new(), HashMap::new(), Vec::new());
    for first in
        (0..inside.len()).filter(|&node| (0..levels.len()).all(|axis| along(node, axis) + 1 < levels[axis].len()))
    {
        for path in PATHS[levels.len() - 1] {
            let nodes =
                (0..=path.len()).map(|steps| first + path[..steps].iter().map(|&axis| strides[axis]).sum::<usize>());
            let (within, beyond): (Vec<usize>, Vec<usize>) = nodes.partition(|&node| inside[node]);
            // What is left is a product of two simplices, which each staircase through their corners takes a part of.
            let steps = (within.len() + beyond.len()).saturating_sub(1);
            for staircase in
                (0..1u32 << steps).filter(|turns| !within.is_empty() && turns.count_ones() as usize == beyond.len())
            {
                let corner = |step: usize| {
                    let outward = (staircase & ((1 << step) - 1)).count_ones() as usize;
                    let from = within[step - outward];
                    let edge = (from, outward.checked_sub(1).map_or(from, |k| beyond[k]));
                    *numbers.entry(edge).or_insert_with(|| {
                        edges.push(edge);
                        edges.len() - 1
                    })
                };
                simplices.push((0..=steps).map(corner).collect::<Vec<_>>());
            }
        }
    }
    let on_boundary = |&(from, to): &(usize, usize)| {
        let halve = |[near, far]: [Point; 2], _| match std::array::from_fn(|axis| f64::midpoint(near[axis], far[axis]))
        {
            middle if is_inside(&middle) => [middle, far],
            middle => [near, middle],
        };
        (0..if from == to { 0 } else { BISECTIONS }).fold([position(from), position(to)], halve)[0]
    };
    let points: Vec<Point> = edges.par_iter().map(on_boundary).collect();
    let oriented = |mut corners: Vec<usize>| {
        let edge = |axis: usize, k: usize| {
            corners.get(k + 1).map_or(f64::from(axis == k), |&corner| points[corner][axis] - points[corners[0]][axis])
        };
        if nalgebra::Matrix3::from_fn(edge).determinant() < 0.0 {
            corners.swap(0, 1);
        }
        ([3, 5, 10][levels.len() - 1], corners)
    };
    Cells { cells: simplices.into_iter().map(oriented).collect(), points }
}
