//! The partial derivatives that a statement needs, with the chain and product rules over them.

use std::collections::{BTreeMap, BTreeSet};

use crate::error::Result;
use crate::expression::graph::Order;
use crate::limits;

/// One term of Faà di Bruno's formula: `weight` times the derivative of order `factors.len()` times the factors.
#[derive(Clone, Debug)]
pub struct ChainTerm {
    pub weight: f64,
    pub factors: Vec<usize>,
}

/// One term of Leibniz's rule.
#[derive(Clone, Copy, Debug)]
pub struct ProductTerm {
    pub weight: f64,
    pub left: usize,
    pub right: usize,
}

/// A set of derivatives that holds all lower ones too. Slot 0 is the value.
#[derive(Clone, Debug)]
pub struct JetSet {
    pub orders: Vec<Order>,
    pub chain: Vec<Vec<ChainTerm>>,
    pub product: Vec<Vec<ProductTerm>>,
}

impl JetSet {
    pub fn values() -> Self {
        Self::closed(vec![Vec::new()])
    }

    pub fn new(wanted: impl IntoIterator<Item = Order>) -> Result<Self> {
        let mut orders = BTreeSet::from([(0, Vec::new())]);
        for order in wanted {
            limits::check("the order of a derivative", order.len(), limits::DERIVATIVE_ORDER)?;
            orders.extend(splits(&order).map(|(part, _)| (part.len(), part)));
            limits::check("distinct derivatives in one statement", orders.len(), limits::DERIVATIVES)?;
        }
        Ok(Self::closed(orders.into_iter().map(|(_, order)| order).collect()))
    }

    fn closed(orders: Vec<Order>) -> Self {
        let mut set = Self { orders, chain: Vec::new(), product: Vec::new() };
        for order in set.orders.clone() {
            let mut product = BTreeMap::new();
            for (left, right) in splits(&order) {
                *product.entry((set.slot(&left), set.slot(&right))).or_insert(0.0) += 1.0;
            }
            set.product
                .push(product.into_iter().map(|((left, right), weight)| ProductTerm { weight, left, right }).collect());
            set.chain.push(set.chain_terms(&order));
        }
        set
    }

    /// Differentiates the terms of the derivative one order lower.
    fn chain_terms(&self, order: &[usize]) -> Vec<ChainTerm> {
        let Some((&axis, lower)) = order.split_last() else {
            return vec![ChainTerm { weight: 1.0, factors: Vec::new() }];
        };
        let mut terms = BTreeMap::new();
        for term in &self.chain[self.slot(lower)] {
            for raised in 0..=term.factors.len() {
                let mut factors = term.factors.clone();
                let old = if raised < factors.len() { factors.remove(raised) } else { 0 };
                factors.push(self.slot(&[self.orders[old].as_slice(), &[axis]].concat()));
                factors.sort_unstable();
                *terms.entry(factors).or_insert(0.0) += term.weight;
            }
        }
        terms.into_iter().map(|(factors, weight)| ChainTerm { weight, factors }).collect()
    }

    pub fn slots(&self) -> usize {
        self.orders.len()
    }

    pub fn highest(&self) -> usize {
        self.orders.last().map_or(0, Vec::len)
    }

    pub fn slot(&self, order: &[usize]) -> usize {
        self.orders
            .binary_search_by(|known| (known.len(), &known[..]).cmp(&(order.len(), order)))
            .expect("a jet set holds every derivative asked of it")
    }
}

/// Every way to deal the axes of a derivative into two.
fn splits(order: &[usize]) -> impl Iterator<Item = (Order, Order)> {
    (0..1usize << order.len()).map(move |mask| {
        let part = |side| (0..order.len()).filter(|k| mask >> k & 1 == side).map(|k| order[k]).collect();
        (part(1), part(0))
    })
}
