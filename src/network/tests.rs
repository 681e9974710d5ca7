use super::activation::Activation;
use super::frame::Frame;
use super::grade::{Feed, Grade, Inputs, Source};
use super::jet::JetSet;
use super::layer::Layer;
use super::packet::Packet;
use super::stack::Stack;
use crate::numerics::random::Random;

/// Every kind of unit and of stacking, with the second axis periodic.
fn mixed_stack() -> Stack {
    let mut random = Random::new(3);
    let mut stack =
        Stack::new(Frame { centre: vec![1.0, 0.0], radius: vec![2.0, 1.5], periodic: vec![false, true] }, 2);
    let local = Packet {
        centre: vec![0.5, 1.45],
        radius: vec![0.7, 0.22],
        local: vec![true, true],
        frequencies: vec![0.5, 0.3, -1.0, 0.2],
    };
    let global = Packet {
        centre: vec![1.0, 0.0],
        radius: vec![2.0, 1.5],
        local: vec![false; 2],
        frequencies: vec![1.3, std::f64::consts::PI],
    };
    for (source, activations, packets) in [
        (None, [Activation::Tanh, Activation::Sin], vec![]),
        (Some(Source::Hidden(0)), [Activation::Identity, Activation::Tanh], vec![local, global]),
        (Some(Source::Output(1)), [Activation::Relu, Activation::Sin], vec![]),
    ] {
        let feed = Feed { squares: source.is_some(), ..Feed::beside(source) };
        let first = Layer::glorot(stack.feed_width(feed), 5, activations[0], 1.0, &mut random);
        let mut grade = Grade::new(
            feed,
            vec![first, Layer::glorot(5, 4, activations[1], 1.0, &mut random)],
            packets,
            vec![1.0, 3.0],
        );
        let values: Vec<f64> = grade.flatten().iter().map(|_| 0.5 * random.normal()).collect();
        grade.assign(&values);
        stack = stack.with(grade);
    }
    stack
}

#[test]
fn each_derivative_up_to_order_six_is_the_slope_of_the_one_below() {
    let (stack, point, step) = (mixed_stack(), [0.3, 1.35], 1e-6);
    let set = JetSet::new([vec![0; 6], vec![1; 6], vec![0, 0, 0, 1, 1, 1]]).unwrap();
    let jets = stack.jets(&point, &set);
    for (slot, order) in set.orders.iter().enumerate().skip(1) {
        let lower = |shift: f64| {
            let mut moved = point;
            moved[order[0]] += shift;
            stack.jets(&moved, &set)[(set.slot(&order[1..]), 1)]
        };
        let slope = (lower(step) - lower(-step)) / (2.0 * step);
        assert!(
            (jets[(slot, 1)] - slope).abs() < 1e-6 * slope.abs().max(1.0),
            "{order:?}: {} against {slope}",
            jets[(slot, 1)]
        );
    }
}

#[test]
fn a_sine_unit_has_its_closed_form() {
    let layer = Layer { activation: Activation::Sin, inputs: 2, weights: vec![2.0, -3.0], biases: vec![0.4] };
    let mut grade = Grade::new(Feed::COORDINATES, vec![layer], Vec::new(), vec![1.0]);
    grade.output.weights[0] = 1.0;
    let stack =
        Stack::new(Frame { centre: vec![0.0; 2], radius: vec![1.0; 2], periodic: vec![false; 2] }, 1).with(grade);
    let (order, phase) = (vec![0, 0, 0, 0, 1, 1, 1], 2.0 * 0.1 - 3.0 * 0.7 + 0.4f64);
    let set = JetSet::new([order.clone()]).unwrap();
    assert!((stack.jets(&[0.1, 0.7], &set)[(set.slot(&order), 0)] - 16.0 * 27.0 * phase.cos()).abs() < 1e-12);
}

#[test]
fn a_periodic_coordinate_closes_with_its_derivatives() {
    let (stack, set) = (mixed_stack(), JetSet::new([vec![1, 1, 1]]).unwrap());
    let gap = stack.jets(&[0.4, -1.5], &set) - stack.jets(&[0.4, 1.5], &set);
    assert!(gap.norm_max() < 1e-11, "{gap:?}");
}

#[test]
fn sums_over_the_waves_are_those_over_the_units_one_by_one() {
    let (stack, mut random) = (mixed_stack(), Random::new(4));
    let mut grade = (*stack.grades[1]).clone();
    // Enough pairs for more than one tile.
    grade.packets.iter_mut().for_each(|packet| packet.frequencies.extend((0..60).map(|_| random.normal())));
    let grade = Grade::new(grade.feed, grade.layers, grade.packets, grade.scales);
    let (points, set) = ([0.3, 1.35, 0.9, -1.4, 2.0, 0.1], JetSet::new([vec![0, 0, 1], vec![1, 1, 1]]).unwrap());
    let fed = stack.feed_of(&grade, &points, &set);
    let inputs = Inputs { frame: &stack.frame, points: &points, set: &set, fed: fed.as_ref() };
    let hidden = grade.hidden(inputs);
    let [weights, seed] =
        [hidden.ncols(), hidden.nrows()].map(|rows| faer::Mat::from_fn(rows, 2, |_, _| random.normal()));
    let rounding = 1e-14 * hidden.norm_max();
    assert!((grade.combine(inputs, weights.as_ref()) - &hidden * &weights).norm_max() < rounding);
    let products = grade.project(inputs, seed.as_ref());
    let products = faer::MatRef::from_column_major_slice(&products, hidden.ncols(), 2);
    assert!((products - hidden.transpose() * &seed).norm_max() < rounding);
}
