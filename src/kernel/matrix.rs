//! The match matrix A (Eq. 4) as bits.

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MatchMatrix {
    pub rows: usize,
    /// Cell `(a, b)` is bit `b % 32` of word `b / 32 * rows + a`.
    pub words: Vec<u32>,
}

impl MatchMatrix {
    pub fn matched(&self, a: usize, b: usize) -> bool {
        self.words[b / 32 * self.rows + a] >> (b % 32) & 1 == 1
    }
}
