//! A spatial hash: points sorted into cubes, to find those near a place.

use super::Vector;

type Cube = [i32; 3];

#[derive(Clone, Default)]
pub struct Bins {
    width: f64,
    /// Where each bucket of a hash table starts in `entries`.
    starts: Vec<u32>,
    entries: Vec<(Cube, u32)>,
}

impl Bins {
    pub fn new(width: f64, points: impl Iterator<Item = Vector> + Clone) -> Self {
        let mut bins = Self::default();
        bins.fill(width, points);
        bins
    }

    /// Replaces the points, reusing the allocated memory.
    pub fn fill(&mut self, width: f64, points: impl Iterator<Item = Vector> + Clone) {
        let count = points.clone().count();
        self.width = width;
        self.starts.clear();
        self.starts.resize(count.next_power_of_two() + 1, 0);
        self.entries.resize(count, Default::default());
        for point in points.clone() {
            let bucket = self.bucket(self.cube(point));
            self.starts[bucket] += 1;
        }
        (1..self.starts.len()).for_each(|bucket| self.starts[bucket] += self.starts[bucket - 1]);
        for (point, index) in points.zip(0..) {
            let cube = self.cube(point);
            let bucket = self.bucket(cube);
            self.starts[bucket] -= 1;
            self.entries[self.starts[bucket] as usize] = (cube, index);
        }
    }

    /// Visits the index of every point within one cube's width of `place`, and of some further ones, each
    /// once.
    pub fn near(&self, place: Vector, mut visit: impl FnMut(usize)) {
        let [x, y, z] = self.cube(place);
        for n in 0..27 {
            let cube = [x.wrapping_add(n % 3 - 1), y.wrapping_add(n / 3 % 3 - 1), z.wrapping_add(n / 9 - 1)];
            let bucket = self.bucket(cube);
            let entries = &self.entries[self.starts[bucket] as usize..self.starts[bucket + 1] as usize];
            entries.iter().filter(|entry| entry.0 == cube).for_each(|entry| visit(entry.1 as usize));
        }
    }

    fn cube(&self, point: Vector) -> Cube {
        [0, 1, 2].map(|a| (point[a] / self.width).floor() as i64 as i32)
    }

    fn bucket(&self, cube: Cube) -> usize {
        let mix =
            |hash: u64, index: i32| (hash ^ index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(31);
        cube.into_iter().fold(0, mix) as usize & (self.starts.len() - 2)
    }
}
