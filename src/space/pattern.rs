//! Which nodes share a cell: the sparsity of a matrix.

use super::Space;

/// Compressed rows of local nodes, with ascending columns.
#[derive(Clone, Debug, Default)]
pub struct Pattern {
    pub offsets: Vec<usize>,
    pub columns: Vec<u32>,
}

impl Pattern {
    /// The couplings of each own node of `rows` with the nodes of `columns`.
    pub fn new(rows: &Space, columns: &Space) -> Self {
        let (row_count, cells) = (rows.nodes.owned, rows.cells());
        let in_rows =
            |cell| rows.nodes_of(cell).iter().copied().filter(move |&node| (node as usize) < row_count);
        Self::from_cells([row_count, columns.nodes.len()], cells, in_rows, |cell| {
            columns.nodes_of(cell).iter().copied()
        })
    }

    /// The couplings of each cell's `rows` with its `columns`.
    pub fn from_cells<R: Iterator<Item = u32>, C: Iterator<Item = u32>>(
        [row_count, column_count]: [usize; 2],
        cells: usize,
        rows: impl Fn(usize) -> R,
        columns: impl Fn(usize) -> C,
    ) -> Self {
        let mut starts = vec![0; row_count + 1];
        (0..cells).flat_map(&rows).for_each(|row| starts[row as usize] += 1);
        (1..=row_count).for_each(|row| starts[row] += starts[row - 1]);
        let mut cells_around = vec![0u32; starts[row_count]];
        for cell in 0..cells {
            for row in rows(cell) {
                starts[row as usize] -= 1;
                cells_around[starts[row as usize]] = cell as u32;
            }
        }

        let mut pattern = Self { offsets: vec![0], columns: Vec::new() };
        let mut last_row = vec![usize::MAX; column_count];
        for row in 0..row_count {
            for &cell in &cells_around[starts[row]..starts[row + 1]] {
                let is_new = |&column: &u32| std::mem::replace(&mut last_row[column as usize], row) != row;
                pattern.columns.extend(columns(cell as usize).filter(is_new));
            }
            pattern.columns[pattern.offsets[row]..].sort_unstable();
            pattern.offsets.push(pattern.columns.len());
        }
        pattern.columns.shrink_to_fit();
        pattern
    }

    pub fn rows(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    pub fn span(&self, row: usize) -> std::ops::Range<usize> {
        self.offsets[row]..self.offsets[row + 1]
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.span(row)]
    }

    /// How many unknowns of `columns` a row has that this rank owns, and how many that others do.
    pub fn own_and_other(&self, row: usize, columns: &Space) -> [usize; 2] {
        let own = self.row(row).partition_point(|&node| (node as usize) < columns.nodes.owned);
        [own * columns.block, (self.row(row).len() - own) * columns.block]
    }

    /// The entries for which `keep(row, column)` holds.
    pub fn filtered(&self, keep: impl Fn(usize, usize) -> bool) -> Self {
        let mut kept = Self { offsets: vec![0], columns: Vec::new() };
        for row in 0..self.rows() {
            kept.columns.extend(self.row(row).iter().filter(|&&column| keep(row, column as usize)));
            kept.offsets.push(kept.columns.len());
        }
        kept.columns.shrink_to_fit();
        kept
    }

    /// Where the entry is stored, or would be.
    #[inline]
    pub fn position(&self, row: usize, column: u32) -> usize {
        self.offsets[row] + self.row(row).partition_point(|&other| other < column)
    }
}
