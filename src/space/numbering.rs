//! The unknowns of one field.

use crate::element::simplex::Entity;
use crate::element::{Element, Family};
use crate::mesh::Entities;
use crate::parallel::{Comm, Halo, IndexMap};

/// A field's unknowns, in *nodes* of `block` that lie together in memory: the components at a point for
/// a Lagrange element, and as many functions of an entity as the order for a Nédélec one. An axial one has a node
/// for each function.
pub struct Space {
    pub element: Element,
    pub block: usize,
    pub nodes_per_cell: usize,
    /// The entity that each of a cell's nodes belongs to.
    pub node_entities: Vec<Entity>,
    cell_nodes: Vec<u32>,
    pub nodes: IndexMap,
}

impl Space {
    /// A Lagrange space with `components` values a point, or a Nédélec space, on the `cells` local cells
    /// that have the given entities.
    pub fn new(entities: &[Entities], cells: usize, element: Element, components: usize) -> Self {
        let (block, functions_per_node) = match element.family() {
            Family::Lagrange => (components, 1),
            Family::Nedelec if element.is_axial() => (1, 1),
            Family::Nedelec => (element.degree, element.degree),
        };
        let per_entity = element.per_entity.map(|functions| (functions / functions_per_node) as u32);
        let kinds: Vec<_> = entities.iter().zip(per_entity).collect();
        let owned = kinds.iter().map(|(kind, each)| kind.map.owned * *each as usize).sum();
        let len = kinds.iter().map(|(kind, each)| kind.map.len() * *each as usize).sum();
        let mut first_numbers = vec![0];
        for (kind, each) in &kinds {
            first_numbers.push(first_numbers[first_numbers.len() - 1] + kind.map.total * u64::from(*each));
        }

        // Nodes are numbered as the cells reach them, which keeps a cell's unknowns near in memory.
        let local: Vec<_> =
            element.entities().into_iter().map(|(entity, _)| (entity, entity.index())).collect();
        let mut first_nodes: Vec<Vec<u32>> =
            kinds.iter().map(|(kind, _)| vec![u32::MAX; kind.map.len()]).collect();
        let (mut cell_nodes, mut numbers, mut next) = (Vec::new(), vec![0; len], [owned as u32, 0]);
        for cell in 0..cells {
            for &(entity, index) in &local {
                let (kind, each) = kinds[entity.dim()];
                let index = kind.of(cell)[index] as usize;
                let first = &mut first_nodes[entity.dim()][index];
                if *first == u32::MAX {
                    let next = &mut next[usize::from(index < kind.map.owned)];
                    *first = *next;
                    *next += each;
                    let number = first_numbers[entity.dim()] + kind.map.numbers[index] * u64::from(each);
                    (0..each).for_each(|i| numbers[(*first + i) as usize] = number + u64::from(i));
                }
                cell_nodes.extend(*first..*first + each);
            }
        }
        cell_nodes.shrink_to_fit();
        let mut halo = Halo::default();
        for ((kind, each), first) in kinds.iter().zip(&first_nodes).filter(|((_, each), _)| *each > 0) {
            halo.extend(&kind.map.halo, |entity| first[entity as usize]..first[entity as usize] + each);
        }
        let node_entities: Vec<Entity> =
            local.iter().flat_map(|(entity, _)| vec![*entity; per_entity[entity.dim()] as usize]).collect();
        let nodes = IndexMap { owned, total: first_numbers[kinds.len()], numbers, halo };
        Self { element, block, nodes_per_cell: node_entities.len(), node_entities, cell_nodes, nodes }
    }

    /// Whether it has the same unknowns as an `other` one, on this rank.
    pub fn is_like(&self, other: &Self) -> bool {
        let kind =
            |space: &Self| (space.element.family(), space.element.per_entity, space.block, space.nodes.owned);
        kind(self) == kind(other)
            && self.cell_nodes == other.cell_nodes
            && self.nodes.numbers == other.nodes.numbers
    }

    #[inline]
    pub fn nodes_of(&self, cell: usize) -> &[u32] {
        &self.cell_nodes[cell * self.nodes_per_cell..][..self.nodes_per_cell]
    }

    /// The nodes of `cell` that lie on `entity` or its boundary: their places in the cell, and their indices.
    pub fn nodes_on(&self, cell: usize, entity: Entity) -> impl Iterator<Item = (usize, usize)> {
        let nodes = self.nodes_of(cell).iter().map(|&node| node as usize).enumerate();
        nodes.filter(move |&(place, _)| entity.contains(self.node_entities[place]))
    }

    /// The first node of an `entity` of `cell`, which must have one.
    pub fn first_node(&self, cell: usize, entity: Entity) -> usize {
        let place = self.node_entities.iter().position(|other| *other == entity);
        self.nodes_of(cell)[place.expect("the entity has a node")] as usize
    }

    /// The global number of each local unknown, node by node.
    pub fn dof_numbers(&self) -> impl Iterator<Item = u64> {
        let block = self.block as u64;
        self.nodes.numbers.iter().flat_map(move |node| node * block..(node + 1) * block)
    }

    /// Own cells and ghosts.
    pub fn cells(&self) -> usize {
        self.cell_nodes.len() / self.nodes_per_cell
    }

    /// How many unknowns share one function of the element.
    #[inline]
    pub fn components(&self) -> usize {
        if self.element.family() == Family::Lagrange { self.block } else { 1 }
    }

    pub fn dofs_per_cell(&self) -> usize {
        self.nodes_per_cell * self.block
    }

    pub fn owned_dofs(&self) -> usize {
        self.nodes.owned * self.block
    }

    /// On all ranks.
    pub fn total_dofs(&self) -> u64 {
        self.nodes.total * self.block as u64
    }

    /// Each local node's index when the ranks' own nodes are laid end to end. Collective.
    pub fn rank_major_indices(&self, comm: Comm) -> Vec<u64> {
        let first = comm.offset_and_total(self.nodes.owned).0;
        let mut indices: Vec<u64> = (first..).take(self.nodes.len()).collect();
        self.nodes.halo.update(&mut indices, 1);
        indices
    }
}
