//! The inputs of a tape.

use super::cloud::Cloud;
use crate::expression::graph::Node;

/// The values of the variables over the rows, or over the nodes of an integral.
pub struct Lanes {
    pub count: usize,
    pub values: Vec<(Node, Vec<f64>)>,
}

impl Lanes {
    pub fn of(cloud: &Cloud) -> Self {
        let strided =
            |values: &[f64], axis: usize| values.iter().skip(axis).step_by(cloud.dimension).copied().collect();
        let coordinates = (0..cloud.dimension).map(|axis| (Node::Variable(axis), strided(&cloud.points, axis)));
        let normal_axes = if cloud.normals.is_empty() { 0 } else { cloud.dimension };
        let normals = (0..normal_axes).map(|axis| (Node::Normal(axis), strided(&cloud.normals, axis)));
        let observed =
            cloud.observed.iter().enumerate().map(|(column, values)| (Node::Observed(column), values.clone()));
        Self { count: cloud.count(), values: coordinates.chain(normals).chain(observed).collect() }
    }

    pub fn source(&self, node: &Node) -> &[f64] {
        self.values.iter().rfind(|(known, _)| known == node).map_or(&[f64::NAN], |(_, values)| values)
    }
}
