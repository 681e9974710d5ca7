//! Sums of grades, and the windows in time that join such sums into one solution.

use std::collections::HashMap;
use std::sync::Arc;

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::frame::Frame;
use super::grade::{Feed, Grade, Inputs, Source};
use super::jet::JetSet;
use super::patch::PatchGrade;

/// Grades are shared and never change once they are in a stack.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stack {
    pub frame: Frame,
    pub components: usize,
    pub grades: Vec<Arc<Grade>>,
    /// They follow `grades`. Each cancels the sum before it, so the last holds the whole sum.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub patch_grades: Vec<Arc<PatchGrade>>,
}

impl Stack {
    pub fn new(frame: Frame, components: usize) -> Self {
        Self { frame, components, grades: Vec::new(), patch_grades: Vec::new() }
    }

    pub fn with(&self, grade: Grade) -> Self {
        let mut stack = self.clone();
        stack.grades.push(Arc::new(grade));
        stack
    }

    pub fn first(&self, count: usize) -> Self {
        let mut stack = self.clone();
        stack.grades.truncate(count);
        stack.patch_grades.truncate(count - stack.grades.len());
        stack
    }

    pub fn with_patches(&self, grade: PatchGrade) -> Self {
        let mut stack = self.clone();
        stack.patch_grades.push(Arc::new(grade));
        stack
    }

    /// The number of its grades, of both kinds.
    pub fn depth(&self) -> usize {
        self.grades.len() + self.patch_grades.len()
    }

    /// Whether a stack read from a file has sizes that fit together.
    pub fn is_sound(&self, dimension: usize, components: usize) -> bool {
        [self.frame.centre.len(), self.frame.radius.len(), self.frame.periodic.len()] == [dimension; 3]
            && self.components == components
            && self.depth() <= crate::limits::GRADES
            && self.patch_grades.iter().all(|grade| grade.is_sound(dimension, components))
            && self.grades.iter().enumerate().all(|(index, grade)| grade_fits(self, index, grade))
    }

    pub fn feed_width(&self, feed: Feed) -> usize {
        let source = feed.source.map_or(0, |source| match source {
            Source::Hidden(grade) => self.grades[grade].width(),
            Source::Output(_) => self.components,
        });
        source + if feed.coordinates { self.frame.inputs(feed.squares) } else { 0 }
    }

    /// The jets of the source that `grade` would read on top of this stack.
    pub fn feed_of(&self, grade: &Grade, points: &[f64], set: &JetSet) -> Mat<f64> {
        grade
            .feed
            .source
            .filter(|_| !grade.layers.is_empty())
            .map_or_else(Mat::new, |source| self.source(source, points, set))
    }

    pub fn source(&self, source: Source, points: &[f64], set: &JetSet) -> Mat<f64> {
        let (Source::Hidden(index) | Source::Output(index)) = source;
        let (grade, fed) = (&self.grades[index], self.feed_of(&self.grades[index], points, set));
        let inputs = Inputs { frame: &self.frame, points, set, fed: fed.as_ref() };
        if source == Source::Hidden(index) { grade.hidden(inputs) } else { grade.unscaled_output(inputs) }
    }

    /// The values of all that a layer with this feed would read, with a row for each point.
    pub fn feed(&self, feed: Feed, points: &[f64]) -> Mat<f64> {
        let (set, none) = (JetSet::values(), || Mat::zeros(points.len() / self.frame.dimension(), 0));
        let coordinates = if feed.coordinates { self.frame.jets(points, &set, feed.squares).values } else { none() };
        faer::concat![[feed.source.map_or_else(none, |source| self.source(source, points, &set)), coordinates]]
    }

    /// `change` as a function of its own: it reads this stack, whose outputs are silenced.
    pub fn alone(&self, change: Grade) -> Self {
        let mut stack = self.clone();
        stack.grades.iter_mut().for_each(|grade| Arc::make_mut(grade).scales.fill(0.0));
        stack.with(change)
    }

    pub fn jets(&self, points: &[f64], set: &JetSet) -> Mat<f64> {
        if let Some(folded) = self.patch_grades.last() {
            return folded.jets(&self.frame, points, set);
        }
        let mut sum = Mat::zeros(points.len() / self.frame.dimension() * set.slots(), self.components);
        let (mut sources, none) = (HashMap::new(), Mat::new());
        for (index, grade) in self.grades.iter().enumerate().filter(|_| !points.is_empty()) {
            let is_read = |source: Source| self.grades[index..].iter().any(|later| later.feed.source == Some(source));
            sources.retain(|&source, _| is_read(source));
            let fed = grade.feed.source.map_or(&none, |source| &sources[&source]);
            let inputs = Inputs { frame: &self.frame, points, set, fed: fed.as_ref() };
            let (output, hidden) =
                (grade.unscaled_output(inputs), is_read(Source::Hidden(index)).then(|| grade.hidden(inputs)));
            sources.extend(hidden.map(|hidden| (Source::Hidden(index), hidden)));
            sources.extend(is_read(Source::Output(index)).then(|| (Source::Output(index), output.clone())));
            sum += grade.scale(output);
        }
        sum
    }
}

fn grade_fits(stack: &Stack, index: usize, grade: &Grade) -> bool {
    let dimension = stack.frame.dimension();
    if grade
        .feed
        .source
        .map_or(!grade.feed.coordinates, |(Source::Hidden(source) | Source::Output(source))| source >= index)
    {
        return false;
    }
    let mut inputs =
        std::iter::once(stack.feed_width(grade.feed)).chain(grade.layers.iter().map(|layer| layer.units()));
    let packet_fits = |packet: &super::packet::Packet| {
        [packet.centre.len(), packet.radius.len(), packet.local.len()] == [dimension; 3]
            && packet.frequencies.len().is_multiple_of(dimension)
    };
    grade
        .all_layers()
        .all(|layer| layer.units() > 0 && layer.inputs.checked_mul(layer.units()) == Some(layer.weights.len()))
        && grade.layers.iter().all(|layer| inputs.next() == Some(layer.inputs))
        && grade.packets.iter().all(packet_fits)
        && grade.width()
            == grade.layers.last().map_or(0, |layer| layer.units())
                + grade.packets.iter().map(|packet| packet.units()).sum::<usize>()
        && [grade.output.units(), grade.scales.len()] == [stack.components; 2]
}

/// A stack and the interval that it covers along the marching axis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Window {
    pub start: f64,
    pub end: f64,
    pub stack: Stack,
}

/// Overwrites the jets of the chosen points with those of the window that each lies in.
pub fn fill_from_windows(
    windows: &[Window],
    axis: usize,
    points: &[f64],
    chosen: impl Iterator<Item = usize>,
    set: &JetSet,
    jets: &mut Mat<f64>,
) {
    let Some(first) = windows.first() else { return };
    let dimension = first.stack.frame.dimension();
    let count = points.len() / dimension;
    let owner = |point: usize| windows[1..].partition_point(|window| window.start <= points[point * dimension + axis]);
    let mut owned: Vec<(usize, usize)> = chosen.map(|point| (owner(point), point)).collect();
    owned.sort_unstable();
    for group in owned.chunk_by(|a, b| a.0 == b.0).flat_map(|group| group.chunks(512)) {
        let gathered: Vec<f64> =
            group.iter().flat_map(|&(_, point)| &points[point * dimension..][..dimension]).copied().collect();
        let part = windows[group[0].0].stack.jets(&gathered, set);
        for component in 0..part.ncols() {
            for slot in 0..set.slots() {
                for (index, &(_, point)) in group.iter().enumerate() {
                    jets[(slot * count + point, component)] = part[(slot * group.len() + index, component)];
                }
            }
        }
    }
}
