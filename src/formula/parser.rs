//! Operator-precedence parsing with explicit stacks, so that no formula can overflow the call stack.

use std::collections::BTreeMap;

use crate::formula::graph::{Graph, Node, NodeId};
use crate::formula::lexer::{self, Kind, SyntaxError, Token};
use crate::formula::operation::{self, FUNCTIONS, NOISE, Operation};
use crate::formula::spelling::{abridged, closest};
use crate::formula::{Vocabulary, noise};

/// The most brackets that may be open at once.
pub const MAX_NESTING: usize = 200;

/// The names that every formula knows.
pub const VARIABLES: [&str; 5] = ["x", "y", "z", "t", "pi"];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Prefix,
    Power,
}

/// An open bracket.
struct Group {
    offset: usize,
    function: Option<Operation>,
    /// The heights of the two stacks when it was opened.
    operands: usize,
    operators: usize,
}

struct Parser<'a> {
    graph: &'a mut Graph,
    vocabulary: Vocabulary<'a>,
    /// The named formulas that are in the graph.
    grafted: BTreeMap<&'a str, NodeId>,
    operands: Vec<NodeId>,
    operators: Vec<(Operation, Precedence)>,
    groups: Vec<Group>,
}

/// Adds the formula to `graph` and returns its root.
pub fn parse(text: &str, vocabulary: Vocabulary, graph: &mut Graph) -> Result<NodeId, SyntaxError> {
    let mut parser = Parser {
        graph,
        vocabulary,
        grafted: BTreeMap::new(),
        operands: Vec::new(),
        operators: Vec::new(),
        groups: Vec::new(),
    };
    let mut tokens = lexer::tokens(text)?.into_iter().peekable();
    if tokens.peek().is_none() {
        return Err(SyntaxError::new(0, "the formula is empty. Write 0 for zero"));
    }
    let mut has_value = false;
    while let Some(token) = tokens.next() {
        if has_value {
            has_value = parser.after_value(token)?;
        } else if token.kind == Kind::Name && tokens.next_if(|next| next.text == "(").is_some() {
            let function = parser.function(token)?;
            parser.open(token.offset, Some(function))?;
        } else {
            has_value = parser.before_value(token)?;
        }
    }
    if !has_value {
        return Err(SyntaxError::new(text.len(), "the formula ends where a value should follow"));
    }
    if let Some(group) = parser.groups.last() {
        return Err(SyntaxError::new(group.offset, "a `(` is never closed"));
    }
    parser.reduce_while(|_| true);
    Ok(parser.operands[0])
}

impl Parser<'_> {
    /// Takes a token where a value must begin. Returns whether the value is complete.
    fn before_value(&mut self, token: Token) -> Result<bool, SyntaxError> {
        match (token.kind, token.text) {
            (Kind::Number(value), _) => self.operands.push(self.graph.number(value)),
            (Kind::Name, _) => {
                let node = self.variable(token)?;
                self.operands.push(node);
            }
            (_, "(") => self.open(token.offset, None)?,
            (_, "-") => self.operators.push((operation::NEGATE, Precedence::Prefix)),
            (_, "!") => self.operators.push((operation::NOT, Precedence::Prefix)),
            (_, "+") => {}
            (_, symbol) => {
                return Err(SyntaxError::new(token.offset, format!("a value is missing before `{symbol}`")));
            }
        }
        Ok(token.kind != Kind::Symbol)
    }

    /// Takes a token that follows a value. Returns whether a value is complete again.
    fn after_value(&mut self, token: Token) -> Result<bool, SyntaxError> {
        let error = |message: &str| Err(SyntaxError::new(token.offset, message));
        match (token.text, infix(token.text)) {
            (")", _) => return self.close(token.offset).map(|()| true),
            (",", _) if self.groups.last().is_some_and(|group| group.function.is_some()) => {
                self.reduce_while(|_| true);
            }
            (",", _) => {
                return error(
                    "a comma only separates a function's arguments. Write decimals with a point, and a \
                     vector as an array of formulas",
                );
            }
            (_, Some((operation, precedence))) => {
                self.reduce_while(|waiting| waiting > precedence);
                if precedence == Precedence::Comparison && self.waiting() == Some(precedence) {
                    return error("comparisons do not chain. Write a < b && b < c");
                }
                if precedence != Precedence::Power {
                    self.reduce_while(|waiting| waiting == precedence);
                }
                self.operators.push((operation, precedence));
            }
            ("and", _) => return error("write `&&` for `and`"),
            ("or", _) => return error("write `||` for `or`"),
            (text, None) => {
                return error(&format!(
                    "an operator is missing before `{}`. Multiply with `*`",
                    abridged(text)
                ));
            }
        }
        Ok(false)
    }

    /// The precedence of the last operator inside the innermost bracket.
    fn waiting(&self) -> Option<Precedence> {
        let floor = self.groups.last().map_or(0, |group| group.operators);
        self.operators[floor..].last().map(|&(_, precedence)| precedence)
    }

    fn reduce_while(&mut self, binds: impl Fn(Precedence) -> bool) {
        while self.waiting().is_some_and(&binds)
            && let Some((operation, _)) = self.operators.pop()
        {
            self.apply(operation);
        }
    }

    fn apply(&mut self, operation: Operation) {
        let first = self.operands.len() - operation.arity;
        let node = self.graph.apply(operation, &self.operands[first..]);
        self.operands.truncate(first);
        self.operands.push(node);
    }

    fn open(&mut self, offset: usize, function: Option<Operation>) -> Result<(), SyntaxError> {
        if self.groups.len() == MAX_NESTING {
            return Err(SyntaxError::new(
                offset,
                format!("brackets nest deeper than the limit of {MAX_NESTING}"),
            ));
        }
        let (operands, operators) = (self.operands.len(), self.operators.len());
        self.groups.push(Group { offset, function, operands, operators });
        Ok(())
    }

    fn close(&mut self, offset: usize) -> Result<(), SyntaxError> {
        self.reduce_while(|_| true);
        let group = self.groups.pop().ok_or_else(|| SyntaxError::new(offset, "a `)` closes nothing"))?;
        let Some(function) = group.function else { return Ok(()) };
        let given = self.operands.len() - group.operands;
        if function == NOISE {
            let [seed, size] = self.operands.split_off(group.operands).try_into().map_err(|_| {
                let message =
                    format!("`noise` takes 2 arguments, not {given}: a seed, and the size of its patches");
                SyntaxError::new(group.offset, message)
            })?;
            self.operands.push(noise::add_to(self.graph, seed, size));
            return Ok(());
        }
        let variadic = function == operation::MIN || function == operation::MAX;
        if given < function.arity || (given > function.arity && !variadic) {
            let wanted = match function.arity {
                1 => "1 argument".to_owned(),
                arity if variadic => format!("{arity} or more arguments"),
                arity => format!("{arity} arguments"),
            };
            return Err(SyntaxError::new(
                group.offset,
                format!("`{}` takes {wanted}, not {given}", function.name),
            ));
        }
        for _ in function.arity..=given {
            self.apply(function);
        }
        Ok(())
    }

    fn variable(&mut self, token: Token) -> Result<NodeId, SyntaxError> {
        let Vocabulary { constants, formulas, variables } = self.vocabulary;
        if let Some(node) = self.lookup(token.text) {
            return Ok(self.graph.insert(node));
        }
        if let Some((name, formula)) = formulas.get_key_value(token.text) {
            let graft = || self.graph.graft(&formula.0.graph, formula.0.outputs[0]);
            return Ok(*self.grafted.entry(name).or_insert_with(graft));
        }
        let name = abridged(token.text);
        let known =
            constants.keys().chain(formulas.keys()).chain(variables).map(String::as_str).chain(VARIABLES);
        let message = if callable().any(|function| function.name == token.text) {
            format!("`{name}` is a function. Write {name}(...)")
        } else if formulas.contains_key(&format!("{}_x", token.text)) {
            format!("`{name}` is a vector, and a formula is one number. Use a component, such as {name}_x")
        } else if token.text == "T" {
            "unknown name `T`. The time is `t`, and nothing but an [[integral]] can depend on the temperature"
                .to_owned()
        } else if let Some(meant) = closest(token.text, known) {
            format!(
                "unknown name `{name}`. Did you mean `{meant}`? If not, define it in [constants] or [formulas]"
            )
        } else {
            let more: String = variables.iter().map(|name| format!("{name}, ")).collect();
            format!(
                "unknown name `{name}`. Use {more}x, y, z, t or pi, or define it in [constants] or [formulas]"
            )
        };
        Err(SyntaxError::new(token.offset, message))
    }

    fn lookup(&self, name: &str) -> Option<Node> {
        match name {
            "x" => Some(Node::Coordinate(0)),
            "y" => Some(Node::Coordinate(1)),
            "z" => Some(Node::Coordinate(2)),
            "t" => Some(Node::Time),
            "pi" => Some(Node::Number(std::f64::consts::PI.to_bits())),
            _ => match self.vocabulary.variables.iter().position(|variable| variable == name) {
                Some(index) => Some(Node::Coordinate(3 + index)),
                None => self.vocabulary.constants.get(name).map(|value| Node::Number(value.to_bits())),
            },
        }
    }

    fn function(&self, token: Token) -> Result<Operation, SyntaxError> {
        callable().find(|function| function.name == token.text).ok_or_else(|| {
            let name = abridged(token.text);
            let known: Vec<_> = callable().map(|function| function.name).collect();
            let message = if self.lookup(token.text).is_some()
                || self.vocabulary.formulas.contains_key(token.text)
            {
                format!("`{name}` is not a function. Multiply with `*`")
            } else if let Some(meant) = closest(&token.text.replacen("arc", "a", 1), known.iter().copied()) {
                format!("unknown function `{name}`. Did you mean `{meant}`?")
            } else {
                format!("unknown function `{name}`. The functions are {}", known.join(", "))
            };
            SyntaxError::new(token.offset, message)
        })
    }
}

fn callable() -> impl Iterator<Item = Operation> {
    FUNCTIONS.iter().copied().chain([NOISE])
}

fn infix(symbol: &str) -> Option<(Operation, Precedence)> {
    Some(match symbol {
        "||" => (operation::OR, Precedence::Or),
        "&&" => (operation::AND, Precedence::And),
        "<" => (operation::LESS, Precedence::Comparison),
        "<=" => (operation::LESS_OR_EQUAL, Precedence::Comparison),
        ">" => (operation::GREATER, Precedence::Comparison),
        ">=" => (operation::GREATER_OR_EQUAL, Precedence::Comparison),
        "==" => (operation::EQUAL, Precedence::Comparison),
        "!=" => (operation::NOT_EQUAL, Precedence::Comparison),
        "+" => (operation::ADD, Precedence::Sum),
        "-" => (operation::SUBTRACT, Precedence::Sum),
        "*" => (operation::MULTIPLY, Precedence::Product),
        "/" => (operation::DIVIDE, Precedence::Product),
        "^" | "**" => (operation::POWER, Precedence::Power),
        _ => return None,
    })
}
