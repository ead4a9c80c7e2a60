//! A graph put in order for evaluation, on registers that each hold a chunk of points.

use crate::formula::graph::{Graph, Node, NodeId};
use crate::formula::operation::{MAX_ARITY, Operation};

/// Points in a chunk: enough to hide the dispatch, few enough for the registers to stay in cache.
const CHUNK: usize = 128;

#[derive(Clone, Debug, PartialEq)]
struct Instruction {
    operation: Operation,
    operands: [usize; MAX_ARITY],
    /// Never one of the operands.
    target: usize,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    /// The first registers hold these: the coordinates, and any further variables.
    pub inputs: usize,
    /// The registers' values before any instruction.
    initial: Vec<f64>,
    time_register: Option<usize>,
    /// What depends on time alone, run once a call. Its registers are never reused.
    uniform: Vec<Instruction>,
    /// What depends on position, run for each chunk.
    varying: Vec<Instruction>,
    outputs: Vec<usize>,
}

impl Program {
    pub fn depends_on_position(&self) -> bool {
        !self.varying.is_empty() || self.outputs.iter().any(|&register| register < self.inputs)
    }

    pub fn compile(graph: &Graph, outputs: &[NodeId], inputs: usize) -> Self {
        let nodes = graph.nodes();
        let last_use = last_uses(nodes, outputs);
        let mut program = Self { inputs, initial: vec![0.0; inputs], ..Self::default() };
        let mut register = vec![0; nodes.len()];
        let mut varies = vec![false; nodes.len()];
        let mut free = Vec::new();
        for (id, &node) in nodes.iter().enumerate().filter(|&(id, _)| last_use[id].is_some()) {
            register[id] = match node {
                Node::Number(bits) => program.new_register(f64::from_bits(bits)),
                Node::Coordinate(axis) => {
                    varies[id] = true;
                    axis
                }
                Node::Time => {
                    let target = program.new_register(0.0);
                    program.time_register = Some(target);
                    target
                }
                Node::Apply(operation, ids) => {
                    varies[id] = ids.iter().any(|&operand| varies[operand]);
                    let reused = if varies[id] { free.pop() } else { None };
                    let target = reused.unwrap_or_else(|| program.new_register(0.0));
                    let list = if varies[id] { &mut program.varying } else { &mut program.uniform };
                    list.push(Instruction { operation, operands: ids.map(|id| register[id]), target });
                    for (place, &operand) in ids.iter().enumerate() {
                        if varies[operand]
                            && last_use[operand] == Some(id)
                            && !ids[..place].contains(&operand)
                        {
                            free.push(register[operand]);
                        }
                    }
                    target
                }
            };
        }
        program.outputs = outputs.iter().map(|&id| register[id]).collect();
        program
    }

    fn new_register(&mut self, value: f64) -> usize {
        self.initial.push(value);
        self.initial.len() - 1
    }

    pub fn depends_on_time(&self) -> bool {
        self.time_register.is_some()
    }

    #[cfg(test)]
    pub fn operations_per_point(&self) -> usize {
        self.varying.len()
    }

    /// Fills `values[point * outputs + output]`, from each point's inputs in turn.
    pub fn run(&self, points: &[f64], time: f64, values: &mut [f64]) {
        let width = (points.len() / self.inputs).min(CHUNK);
        let components = self.outputs.len();
        if width == 0 || components == 0 {
            return;
        }
        let mut registers = self.broadcast(time, width);
        for (points, values) in points.chunks(width * self.inputs).zip(values.chunks_mut(width * components))
        {
            for (axis, register) in registers.chunks_mut(width).take(self.inputs).enumerate() {
                for (coordinate, point) in register.iter_mut().zip(points.chunks_exact(self.inputs)) {
                    *coordinate = point[axis];
                }
            }
            for instruction in &self.varying {
                instruction.run(&mut registers, width, points.len() / self.inputs);
            }
            for (component, &output) in self.outputs.iter().enumerate() {
                for (point, &value) in values.chunks_exact_mut(components).zip(&registers[output * width..]) {
                    point[component] = value;
                }
            }
        }
    }

    /// Registers of `width` points, with all that does not depend on position in place.
    fn broadcast(&self, time: f64, width: usize) -> Vec<f64> {
        let mut scalars = self.initial.clone();
        if let Some(register) = self.time_register {
            scalars[register] = time;
        }
        for instruction in &self.uniform {
            instruction.run(&mut scalars, 1, 1);
        }
        let mut registers = Vec::with_capacity(scalars.len() * width);
        for value in scalars {
            registers.resize(registers.len() + width, value);
        }
        registers
    }
}

impl Instruction {
    fn run(&self, registers: &mut [f64], width: usize, points: usize) {
        let (below, rest) = registers.split_at_mut(self.target * width);
        let (target, above) = rest.split_at_mut(width);
        let operands = self.operands.map(|register| match register.checked_sub(self.target + 1) {
            Some(offset) => &above[offset * width..][..points],
            None => &below[register * width..][..points],
        });
        (self.operation.kernel)(&mut target[..points], operands);
    }
}

/// For each node that the outputs need, the last node that reads it. Outputs outlive all nodes.
pub fn last_uses(nodes: &[Node], outputs: &[NodeId]) -> Vec<Option<NodeId>> {
    let mut last_use = vec![None; nodes.len()];
    for &output in outputs {
        last_use[output] = Some(nodes.len());
    }
    for (id, node) in nodes.iter().enumerate().rev() {
        if let (Node::Apply(_, operands), Some(_)) = (node, last_use[id]) {
            for &operand in operands {
                last_use[operand].get_or_insert(id);
            }
        }
    }
    last_use
}
