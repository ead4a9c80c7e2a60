//! A formula at one point, as a function of time.

use crate::formula::graph::{Graph, Node, NodeId};
use crate::formula::interval::Interval;
use crate::formula::operation::{MAX_ARITY, MULTIPLY, Operation};
use crate::formula::program::last_uses;

pub struct Trace<'a> {
    nodes: &'a [Node],
    outputs: &'a [NodeId],
    /// The nodes that do not depend on time, which are evaluated once for each point.
    steady: Vec<NodeId>,
    unsteady: Vec<NodeId>,
    point: [f64; 3],
    /// By node.
    values: Vec<f64>,
    /// By node.
    enclosures: Vec<Interval>,
}

impl<'a> Trace<'a> {
    /// Call `move_to` before asking for values.
    pub fn new(graph: &'a Graph, outputs: &'a [NodeId]) -> Self {
        let nodes = graph.nodes();
        let mut is_unsteady = vec![false; nodes.len()];
        for (id, node) in nodes.iter().enumerate() {
            is_unsteady[id] = match node {
                Node::Time => true,
                Node::Apply(_, operands) => operands.iter().any(|&operand| is_unsteady[operand]),
                Node::Number(_) | Node::Coordinate(_) => false,
            };
        }
        let last_use = last_uses(nodes, outputs);
        let needed = (0..nodes.len()).filter(|&id| last_use[id].is_some());
        let (unsteady, steady) = needed.partition(|&id| is_unsteady[id]);
        Self {
            nodes,
            outputs,
            steady,
            unsteady,
            point: [0.0; 3],
            values: vec![0.0; nodes.len()],
            enclosures: vec![Interval::EMPTY; nodes.len()],
        }
    }

    pub fn depends_on_position(&self) -> bool {
        self.steady.iter().any(|&id| matches!(self.nodes[id], Node::Coordinate(_)))
    }

    /// How many nodes an evaluation visits.
    pub fn cost(&self) -> usize {
        self.unsteady.len()
    }

    pub fn move_to(&mut self, point: [f64; 3]) {
        self.point = point;
        for &id in &self.steady {
            self.values[id] = self.value_of(id, 0.0);
            self.enclosures[id] = Interval::spanning([self.values[id]]);
        }
    }

    /// Each component's value.
    pub fn values(&mut self, time: f64) -> impl Iterator<Item = f64> {
        self.evaluate(time);
        self.outputs.iter().map(|&id| self.values[id])
    }

    /// For each component, an interval that holds its values at all `times`.
    pub fn enclosures(&mut self, times: Interval) -> impl Iterator<Item = Interval> {
        for &id in &self.unsteady {
            self.enclosures[id] = match self.nodes[id] {
                // A square is never negative, which the rule for products cannot know.
                Node::Apply(operation, [a, b, _]) if a == b && operation == MULTIPLY => {
                    operation.enclose([self.enclosures[a].abs(); MAX_ARITY])
                }
                Node::Apply(operation, operands) => operation.enclose(operands.map(|id| self.enclosures[id])),
                _ => times,
            };
        }
        self.outputs.iter().map(|&id| self.enclosures[id])
    }

    /// An estimate of a component's rounding error. It follows the errors through the graph, since the
    /// value alone cannot tell sin(pi*x) at x = 1 from a number that is small in the user's units.
    pub fn rounding(&mut self, component: usize, time: f64) -> f64 {
        self.evaluate(time);
        let mut errors = vec![0.0; self.nodes.len()];
        for &id in self.steady.iter().chain(&self.unsteady) {
            let own = f64::EPSILON * self.values[id].abs();
            errors[id] = match self.nodes[id] {
                Node::Number(_) | Node::Time => 0.0,
                Node::Coordinate(_) => own,
                Node::Apply(operation, ids) => {
                    own + inherited_error(operation, ids.map(|id| self.values[id]), ids.map(|id| errors[id]))
                }
            };
        }
        errors[self.outputs[component]]
    }

    fn evaluate(&mut self, time: f64) {
        for &id in &self.unsteady {
            self.values[id] = self.value_of(id, time);
        }
    }

    fn value_of(&self, id: NodeId, time: f64) -> f64 {
        match self.nodes[id] {
            Node::Number(bits) => f64::from_bits(bits),
            Node::Coordinate(axis) => self.point[axis],
            Node::Time => time,
            Node::Apply(operation, operands) => operation.apply(operands.map(|id| self.values[id])),
        }
    }
}

/// How much the operands' `errors` change the result. The slope is taken to either side of an operand,
/// and the lesser counts, so that a jump at or next to the operand is not taken for an error.
fn inherited_error(operation: Operation, operands: [f64; MAX_ARITY], errors: [f64; MAX_ARITY]) -> f64 {
    let result = |place: usize, shift: f64| {
        let mut moved = operands;
        moved[place] += shift * errors[place];
        operation.apply(moved)
    };
    let change = |place: usize, side: f64| (result(place, 2.0 * side) - result(place, side)).abs();
    let changes = (0..operation.arity).map(|place| change(place, 1.0).min(change(place, -1.0)));
    changes.filter(|change| change.is_finite()).sum()
}
