//! The expression graph, which folds constants and merges equal subexpressions as it is built.

use std::collections::HashMap;

use crate::formula::operation::{ADD, DIVIDE, IF, MAX_ARITY, MULTIPLY, Operation, POWER};

/// Beyond this, repeated squaring loses more digits than `powf`.
const MAX_UNROLLED_EXPONENT: f64 = 16.0;

/// A node's place in its graph. Operands come before the nodes that use them.
pub type NodeId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of an `f64`.
    Number(u64),
    /// x, y, z, and after them any further variables.
    Coordinate(usize),
    Time,
    /// Places beyond the arity repeat the first operand.
    Apply(Operation, [NodeId; MAX_ARITY]),
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    known: HashMap<Node, NodeId>,
}

impl Graph {
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn insert(&mut self, node: Node) -> NodeId {
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    pub fn number(&mut self, value: f64) -> NodeId {
        self.insert(Node::Number(value.to_bits()))
    }

    /// The node's value, if it is a number.
    pub fn value(&self, id: NodeId) -> Option<f64> {
        match self.nodes[id] {
            Node::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Only rewrites that keep NaNs are made: 0·a stays a product.
    pub fn apply(&mut self, operation: Operation, operands: &[NodeId]) -> NodeId {
        let mut ids = [operands[0]; MAX_ARITY];
        ids[..operation.arity].copy_from_slice(operands);
        match ids.map(|id| self.value(id)) {
            [Some(a), Some(b), Some(c)] => return self.number(operation.apply([a, b, c])),
            [Some(condition), _, _] if operation == IF && !condition.is_nan() => {
                return if condition != 0.0 { ids[1] } else { ids[2] };
            }
            [_, Some(1.0), _] if operation == MULTIPLY || operation == DIVIDE => return ids[0],
            [_, Some(exponent), _]
                if operation == POWER
                    && exponent.fract() == 0.0
                    && (1.0..=MAX_UNROLLED_EXPONENT).contains(&exponent.abs()) =>
            {
                return self.integer_power(ids[0], exponent as i32);
            }
            _ => {}
        }
        if (operation == ADD || operation == MULTIPLY) && ids[0] > ids[1] {
            ids = [ids[1], ids[0], ids[1]];
        }
        self.insert(Node::Apply(operation, ids))
    }

    /// Adds the nodes of an `other` graph, and returns what its `root` is here.
    pub fn graft(&mut self, other: &Self, root: NodeId) -> NodeId {
        let mut here: Vec<NodeId> = Vec::with_capacity(root + 1);
        for &node in &other.nodes[..=root] {
            here.push(match node {
                Node::Apply(operation, ids) => {
                    self.apply(operation, &ids.map(|id| here[id])[..operation.arity])
                }
                leaf => self.insert(leaf),
            });
        }
        here[root]
    }

    fn integer_power(&mut self, base: NodeId, exponent: i32) -> NodeId {
        let magnitude = exponent.unsigned_abs();
        let mut power = base;
        for bit in (0..magnitude.ilog2()).rev() {
            power = self.apply(MULTIPLY, &[power, power]);
            if (magnitude >> bit) & 1 == 1 {
                power = self.apply(MULTIPLY, &[power, base]);
            }
        }
        if exponent > 0 {
            return power;
        }
        let one = self.number(1.0);
        self.apply(DIVIDE, &[one, power])
    }
}
