//! How the tridiagonal solves of many lines are divided among blocks and threads.

use halocline_codegen::emit::cuda::Skeleton;

use crate::Card;

/// With more, the threads would mostly wait at the barriers of the cyclic reduction.
const MOST_PIECES: usize = 16;
/// A shorter piece is not worth a thread.
const SHORTEST_PIECE: usize = 8;
/// With so many lines for each multiprocessor, a thread for each is faster than pieces, which take twice the work.
const ENOUGH_THREADS: usize = 128;
/// A run of neighbours this long uses four fifths of its sectors, even if it is not aligned.
const RUN_BYTES: usize = 128;

/// The lines of one launch.
#[derive(Clone, Copy, Debug)]
pub struct Systems {
    /// The number of lines.
    pub count: usize,
    /// The points of each.
    pub points: usize,
    /// Whether the points of a line are neighbours in memory. Otherwise the lines are.
    pub is_contiguous: bool,
    /// 1 for real numbers, and 2 for complex ones.
    pub parts: usize,
    /// The bytes of a real number.
    pub bytes: usize,
}

/// The shape of a block of `tridiagonal.cu`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Partition {
    /// The lines of a block.
    pub lines: usize,
    /// The threads of each line.
    pub pieces: usize,
    /// The distance between the points of a line in shared memory, or zero if the lines are not copied there.
    pub pitch: usize,
    /// The bytes of shared memory.
    pub shared: usize,
}

impl Systems {
    /// The block for a card, with as nearly the `wanted` lines as fit. Those change no result.
    pub fn partition(&self, card: &Card, wanted: Option<usize>) -> Partition {
        let most_threads = Skeleton::Tridiagonal.threads();
        // A line of faces is one point short, and gets the block of a line of cells so that the two can merge.
        let pieces = 1 << ((self.points + 1) / SHORTEST_PIECE).clamp(1, MOST_PIECES).ilog2();
        let abreast = if self.is_contiguous { 1 } else { RUN_BYTES / (self.parts * self.bytes) };
        let fewest = abreast.max(32 / pieces);
        // Two blocks should be resident. But a contiguous line that is not copied wastes most of each sector.
        let room = card.shared_ceiling / if self.is_contiguous { 1 } else { 2 };
        let useful_pieces = (ENOUGH_THREADS * card.multiprocessors).div_ceil(self.count).next_power_of_two();
        if (self.is_contiguous || useful_pieces > 1) && self.block(fewest, pieces, true).shared <= room {
            let (lines, room) = wanted.map_or((128 / pieces, card.shared_ceiling / 4), |lines| (lines, room));
            let doubled = (1..).map(|times| self.block(fewest << times, pieces, true));
            let fits = |it: &Partition| it.lines <= lines.min(most_threads / pieces) && it.shared <= room;
            return doubled.take_while(fits).last().unwrap_or(self.block(fewest, pieces, true));
        }
        let pieces = pieces.min(useful_pieces);
        self.block(wanted.unwrap_or(32).clamp(32, most_threads / pieces), pieces, false)
    }

    fn block(&self, lines: usize, pieces: usize, is_copied: bool) -> Partition {
        // An odd pitch keeps a contiguous line out of one bank as it is copied.
        let pitch = if is_copied { lines | usize::from(self.is_contiguous) } else { 0 };
        let copied = if is_copied { self.points * (pitch * (self.parts + 1) + 3) } else { 0 };
        Partition { lines, pieces, pitch, shared: (lines * pieces * (3 + self.parts) + copied) * self.bytes }
    }
}
