use faer::{ColRef, Mat, MatMut};

use super::condensed::Condensed;
use super::conjugate::minimise;
use super::dense::Dense;
use super::dissection::Dissection;
use super::*;
use crate::clock::Clock;
use crate::numerics::random::Random;
use crate::spatial::bounds::Point;

/// A ring of blocks with a border and one link across many of them, held whole.
struct Ring {
    layout: Layout,
    whole: Mat<f64>,
}

const BLOCKS: usize = 9;
const OWN_ROWS: usize = 4;

impl Ring {
    fn new(seed: u64) -> Self {
        let mut links: Vec<Link> = (0..BLOCKS).map(|k| Link { rows: 3, blocks: vec![k, (k + 1) % BLOCKS] }).collect();
        links.push(Link { rows: 3, blocks: vec![7, 0, 4, 2] });
        let layout = Layout { columns: (0..BLOCKS).map(|k| 4 + k % 3).collect(), border: 2, links };
        let (starts, mut random) = (layout.starts(), Random::new(seed));
        let reads = |row: usize, block: usize| match row.checked_sub(BLOCKS * OWN_ROWS) {
            _ if block == BLOCKS => true,
            Some(linked) => layout.links[linked / 3].blocks.contains(&block),
            None => row / OWN_ROWS == block,
        };
        let whole = Mat::from_fn(BLOCKS * OWN_ROWS + 3 * (BLOCKS + 1), layout.width(), |row, column| {
            f64::from(reads(row, starts.partition_point(|&start| start <= column) - 1)) * random.normal()
        });
        Self { layout, whole }
    }

    fn part(&self, first: usize, rows: usize, block: usize, with_border: bool) -> Mat<f64> {
        let (starts, own) = (self.layout.starts(), self.layout.columns[block]);
        Mat::from_fn(rows, own + 2, |row, column| match column.checked_sub(own) {
            Some(border) => f64::from(with_border) * self.whole[(first + row, starts[BLOCKS] + border)],
            None => self.whole[(first + row, starts[block] + column)],
        })
    }
}

impl Matrix for Ring {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn centre(&self, block: usize) -> Point {
        [(block as f64 * 0.7).cos(), (block as f64 * 0.7).sin(), 0.0]
    }

    fn own_rows(&self, block: usize, visit: &mut dyn FnMut(MatMut<f64>)) {
        visit(self.part(block * OWN_ROWS, OWN_ROWS, block, true).as_mut());
    }

    fn add_gram(&self, block: usize, links: &[(usize, usize)], gram: MatMut<f64>) {
        gram_by_rows(self, block, links, gram);
    }

    fn link_rows(&self, link: usize, part: usize) -> Mat<f64> {
        self.part(BLOCKS * OWN_ROWS + 3 * link, 3, self.layout.links[link].blocks[part], part == 0)
    }

    fn ridge(&self, block: Option<usize>) -> Vec<f64> {
        vec![1e-12; block.map_or(2, |block| self.layout.columns[block])]
    }

    fn apply(&self, columns: &[f64]) -> Vec<f64> {
        (&self.whole * ColRef::from_slice(columns)).iter().copied().collect()
    }

    fn apply_transposed(&self, rows: &[f64]) -> Vec<f64> {
        (self.whole.transpose() * ColRef::from_slice(rows)).iter().copied().collect()
    }
}

#[test]
fn every_factor_inverts_the_normal_matrix() {
    let (ring, clock) = (Ring::new(1), Clock::start(None, None));
    let condensed = |way| Box::new(Condensed::new(&ring, &Dissection::new(&ring), way, &clock).unwrap().unwrap());
    let factors: [Box<dyn Factor>; 3] = [
        condensed(Elimination::Cholesky),
        condensed(Elimination::Householder),
        Box::new(Dense::new(&ring, &clock).unwrap()),
    ];
    let wanted: Vec<f64> = (0..ring.layout.width()).map(|k| (k as f64).sin()).collect();
    for factor in factors {
        let found = factor.solve_normal(&ring.apply_transposed(&ring.apply(&wanted)));
        assert!(found.iter().zip(&wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-10));
    }
}

#[test]
fn the_factor_of_a_nearby_matrix_gives_the_same_least_squares() {
    let (ring, clock) = (Ring::new(1), Clock::start(None, None));
    let nearby = Ring { whole: &ring.whole + Ring::new(2).whole * 0.01, layout: ring.layout.clone() };
    let factor = Plan::new(&nearby, Elimination::Cholesky).factorise(&nearby, &clock).unwrap().unwrap();
    let residual: Vec<f64> = (0..ring.whole.nrows()).map(|k| (k as f64).cos()).collect();
    let solved = minimise((&ring, &*factor), residual.clone(), |first, _| 1e-11 * first, 30, &clock).unwrap();
    let whole = nalgebra::DMatrix::from_fn(ring.whole.nrows(), ring.whole.ncols(), |i, j| ring.whole[(i, j)]);
    let wanted = whole.svd(true, true).solve(&-nalgebra::DVector::from_vec(residual), 0.0).unwrap();
    assert!(solved.converged && solved.step.iter().zip(&wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-8));
}
