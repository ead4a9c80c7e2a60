//! Which cells a rank keeps beside its own, and in what order.

use super::Cell;
use super::part::Part;
use crate::parallel::Comm;

/// Among so many cells in a row, the curved ones come last. The operator works on several cells at once, and pays the price
/// of a curved one for all of them.
const SORTED_BY_KIND: usize = 256;

/// Orders cells so that neighbours in space are near in memory, whatever order they came in: halves
/// them across their widest extent, again and again.
pub fn order_by_locality(dim: usize, part: &Part) -> Vec<Cell> {
    fn halve(items: &mut [([f64; 3], u32)]) {
        if items.len() <= 2 {
            return;
        }
        let extent = |axis: usize| {
            let range = |(low, high): (f64, f64), item: &([f64; 3], u32)| {
                (low.min(item.0[axis]), high.max(item.0[axis]))
            };
            let (low, high) = items.iter().fold((f64::MAX, f64::MIN), range);
            high - low
        };
        let extents = [0, 1, 2].map(extent);
        let axis = (0..3).max_by(|&a, &b| extents[a].total_cmp(&extents[b])).expect("there are axes");
        let middle = items.len() / 2;
        items.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
        let (low, high) = items.split_at_mut(middle);
        halve(low);
        halve(high);
    }
    let cells = &part.cells;
    let mut items: Vec<_> = cells.iter().map(|cell| cell.centroid(dim)).zip(0..).collect();
    halve(&mut items);
    for row in items.chunks_mut(SORTED_BY_KIND).filter(|_| !part.bends.is_empty()) {
        row.sort_by_cached_key(|&(_, index)| part.bends.contains_key(&cells[index as usize].points));
    }
    items.iter().map(|&(_, index)| cells[index as usize]).collect()
}

/// The other ranks' cells that share a vertex with one of this `part`. Collective.
pub fn ghost_cells(comm: Comm, dim: usize, part: &Part, vertex_bound: u64) -> Part {
    let cells = &part.cells;
    let mut vertices: Vec<u64> = cells.iter().flat_map(|cell| &cell.vertices[..=dim]).copied().collect();
    vertices.sort_unstable();
    vertices.dedup();
    let share = vertex_bound.div_ceil(comm.size as u64).max(1);
    let mut holders: Vec<(u64, usize)> = Vec::new();
    for (rank, vertices) in comm.route(vertices.into_iter().map(|vertex| ((vertex / share) as usize, vertex)))
    {
        holders.extend(vertices.into_iter().map(|vertex| (vertex, rank)));
    }
    holders.sort_unstable();
    let introductions = holders.chunk_by(|a, b| a.0 == b.0).flat_map(|sharers| {
        sharers.iter().flat_map(move |&(vertex, rank)| {
            sharers
                .iter()
                .filter(move |other| other.1 != rank)
                .map(move |other| (rank, [vertex, other.1 as u64]))
        })
    });
    // Homes hold ascending ranges of vertices, so the pairs of vertex and other rank arrive sorted.
    let shared: Vec<[u64; 2]> = comm.route(introductions).into_iter().flat_map(|(_, pairs)| pairs).collect();

    let copies = cells.iter().enumerate().flat_map(|(index, cell)| {
        let mut ranks = Vec::new();
        for &vertex in &cell.vertices[..=dim] {
            let from = shared.partition_point(|pair| pair[0] < vertex);
            ranks.extend(
                shared[from..].iter().take_while(|pair| pair[0] == vertex).map(|pair| pair[1] as usize),
            );
        }
        ranks.sort_unstable();
        ranks.dedup();
        ranks.into_iter().map(move |rank| (rank, index))
    });
    part.send(comm, copies)
}
