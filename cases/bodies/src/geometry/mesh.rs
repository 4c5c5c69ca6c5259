//! Triangle meshes, assembled and repaired from loose triangles.

use std::collections::{BTreeMap, HashMap};

use nalgebra::Matrix3;

use super::sets::Sets;
use super::{Bins, Mass, Vector, bounds, union};

/// Vertices closer than this fraction of the mesh's size are merged. Files hold about seven digits.
const WELD: f64 = 1e-6;

pub type Facet = [Vector; 3];

/// Triangles that share their vertices and turn counterclockwise when seen from outside.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    pub(super) vertices: Vec<Vector>,
    pub(super) triangles: Vec<[usize; 3]>,
    /// The holes in the surface, largest first.
    pub holes: Vec<Hole>,
    /// If the triangles are the outer surface of a union of solids, the mass of those solids with their
    /// cavities left empty.
    pub(super) material: Option<Mass>,
}

/// A connected set of edges that have a triangle on one side only.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hole {
    pub centre: Vector,
    pub edges: usize,
    pub area: f64,
}

/// A triangle's vector area: its unit normal times its area.
pub fn vector_area([a, b, c]: &Facet) -> Vector {
    (b - a).cross(&(c - a)) / 2.0
}

fn sides([a, b, c]: [usize; 3]) -> [[usize; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

impl Mesh {
    /// Welds the triangles at their corners and orients them outward. Duplicate and degenerate triangles are
    /// dropped. Of a closed mesh, only the surface that can be reached from outside remains.
    pub fn new(facets: &[Facet]) -> Self {
        let (vertices, corners) = weld(facets.as_flattened());
        let triangles = corners.as_chunks().0.iter().copied().filter(|[a, b, c]| a != b && b != c && c != a);
        let key = |[a, b, c]: [usize; 3]| [a, b, c].min([b, c, a]).min([c, a, b]);
        let (mut seen, mut repeats) = (HashMap::new(), Vec::new());
        let is_new = |&triangle: &[usize; 3]| {
            let next = seen.len();
            let first = *seen.entry(key(triangle)).or_insert(next);
            repeats.extend((first != next).then_some(first));
            first == next
        };
        let mut mesh = Self { vertices, triangles: triangles.filter(is_new).collect(), ..Self::default() };
        let is_two_sided = mesh.triangles.iter().all(|&[a, b, c]| seen.contains_key(&key([a, c, b])));
        drop(seen);
        let [patches, parts] = mesh.orient_patches();
        mesh.orient_outward(&parts);
        mesh.holes = mesh.find_holes();
        if patches.len() > 1 && !is_two_sided { mesh.merge_solids(&patches, &repeats) } else { mesh }
    }

    /// Replaces a closed mesh by the outer surface of the union of its solids. `repeats` holds a triangle's
    /// index once for each duplicate of it in the input.
    fn merge_solids(mut self, patches: &[Vec<usize>], repeats: &[usize]) -> Self {
        let count = self.triangles.len();
        // Solids that share a face are closed only if each keeps its own copy of that face.
        if !repeats.is_empty() {
            repeats.iter().for_each(|&triangle| self.triangles.push(self.triangles[triangle]));
            match self.find_holes().is_empty() {
                true => self.holes.clear(),
                false => self.triangles.truncate(count),
            }
        }
        let mut patch_of = vec![0; count];
        for (index, patch) in patches.iter().enumerate() {
            patch.iter().for_each(|&triangle| patch_of[triangle] = index);
        }
        let union = self.holes.is_empty().then(|| union::exposed(&self, &patch_of)).flatten();
        self.triangles.truncate(count);
        union.unwrap_or(self)
    }

    pub fn facets(&self) -> impl Iterator<Item = Facet> + Clone + '_ {
        (0..self.triangles.len()).map(|triangle| self.facet(triangle))
    }

    pub(super) fn facet(&self, triangle: usize) -> Facet {
        self.triangles[triangle].map(|vertex| self.vertices[vertex])
    }

    pub(super) fn solid(&self) -> Option<Mass> {
        let [low, high] = bounds(self.vertices.iter().copied());
        let (base, mut volume, mut first, mut second) =
            ((low + high) / 2.0, 0.0, Vector::zeros(), Matrix3::zeros());
        for facet in self.facets() {
            // `weight` is the signed volume of the tetrahedron between the base and the facet.
            let [a, b, c] = facet.map(|corner| corner - base);
            let (weight, sum) = (a.dot(&b.cross(&c)) / 6.0, a + b + c);
            volume += weight;
            first += weight / 4.0 * sum;
            second += weight / 20.0 * [a, b, c, sum].iter().map(|r| r * r.transpose()).sum::<Matrix3<f64>>();
        }
        let is_solid = self.holes.is_empty() && volume > 1e-14 * (high - low).norm().powi(3);
        is_solid.then(|| Mass::from_moments(base, volume, first, second))
    }

    /// Gives each patch of connected triangles one orientation: that of most of its area. Returns the
    /// patches, and the parts, which are patches linked by edges of more than two triangles, as between
    /// solids that touch.
    fn orient_patches(&mut self) -> [Vec<Vec<usize>>; 2] {
        let mut edges: Vec<_> = (0..self.triangles.len())
            .flat_map(|triangle| {
                sides(self.triangles[triangle]).map(|[a, b]| ([a.min(b), a.max(b)], triangle, a < b))
            })
            .collect();
        edges.sort_unstable();
        let mut neighbours = vec![Vec::new(); self.triangles.len()];
        let mut parts = Sets::new(self.triangles.len());
        for shared in edges.chunk_by(|a, b| a.0 == b.0) {
            shared.iter().for_each(|edge| parts.join(edge.1, shared[0].1));
            if let &[(_, one, way), (_, other, other_way)] = shared {
                neighbours[one].push((other, way == other_way));
                neighbours[other].push((one, way == other_way));
            }
        }
        let (mut is_flipped, mut patches) = (vec![None; self.triangles.len()], Vec::new());
        for seed in 0..self.triangles.len() {
            if is_flipped[seed].is_some() {
                continue;
            }
            is_flipped[seed] = Some(false);
            let (mut patch, mut next, mut areas) = (vec![seed], 0, [0.0; 2]);
            while let Some(&triangle) = patch.get(next) {
                let flipped = is_flipped[triangle] == Some(true);
                areas[usize::from(flipped)] += vector_area(&self.facet(triangle)).norm();
                for &(neighbour, disagrees) in &neighbours[triangle] {
                    is_flipped[neighbour].get_or_insert_with(|| {
                        patch.push(neighbour);
                        flipped != disagrees
                    });
                }
                next += 1;
            }
            let minority =
                patch.iter().filter(|&&triangle| is_flipped[triangle] == Some(areas[0] >= areas[1]));
            minority.for_each(|&triangle| self.triangles[triangle].swap(1, 2));
            patches.push(patch);
        }
        let parts = parts.group(patches.iter().flatten().copied(), |&triangle| triangle);
        [patches, parts]
    }

    /// Orients the parts outward. A part that faces inward is a cavity if an outward part encloses it, and is
    /// otherwise flipped.
    fn orient_outward(&mut self, parts: &[Vec<usize>]) {
        let measure = |part: &Vec<usize>| {
            let facets = part.iter().map(|&triangle| self.facet(triangle));
            let [low, high] = bounds(facets.clone().flatten());
            let volume: f64 =
                facets.map(|facet| vector_area(&facet).dot(&(facet[0] - (low + high) / 2.0)) / 3.0).sum();
            // A flat sheet has no inside, and keeps its orientation.
            (if volume.abs() > 1e-14 * (high - low).norm().powi(3) { volume } else { 0.0 }, low, high)
        };
        let measures: Vec<_> = parts.iter().map(measure).collect();
        let largest = measures.iter().map(|it| it.0).max_by(|a, b| a.abs().total_cmp(&b.abs()));
        let sign = if largest.is_some_and(|volume| volume < 0.0) { -1.0 } else { 1.0 };
        for (part, (volume, low, high)) in parts.iter().zip(&measures) {
            let encloses = |(other, least, most): &(f64, Vector, Vector)| {
                sign * other > 0.0 && least <= low && high <= most
            };
            // Fewer than four triangles cannot be a cavity. Test that first, because a mesh may have a
            // million such parts.
            let is_mistake = sign * volume < 0.0 && (part.len() < 4 || !measures.iter().any(encloses));
            if is_mistake != (sign < 0.0) {
                part.iter().for_each(|&triangle| self.triangles[triangle].swap(1, 2));
            }
        }
    }

    fn find_holes(&self) -> Vec<Hole> {
        let mut net = HashMap::new();
        for [a, b] in self.triangles.iter().flat_map(|&triangle| sides(triangle)) {
            *net.entry([a.min(b), a.max(b)]).or_insert(0) += if a < b { 1 } else { -1 };
        }
        let mut rim = BTreeMap::<usize, Vec<usize>>::new();
        let mut open: Vec<_> = net.into_iter().filter(|&(_, count)| count != 0).collect();
        open.sort_unstable();
        for ([a, b], count) in open {
            let [from, to] = if count > 0 { [a, b] } else { [b, a] };
            rim.entry(from).or_default().push(to);
        }
        let mut holes = Vec::new();
        while let Some((&start, _)) = rim.first_key_value() {
            let (base, mut waiting) = (self.vertices[start], vec![start]);
            let (mut sum, mut edges, mut area, mut length) = (Vector::zeros(), 0, 0.0, 0.0);
            let mut net_area = Vector::zeros();
            while let Some(from) = waiting.pop() {
                for to in rim.remove(&from).unwrap_or_default() {
                    let fan = [base, self.vertices[from], self.vertices[to]];
                    (sum, edges, length) = (sum + fan[1], edges + 1, length + (fan[2] - fan[1]).norm());
                    (area, net_area) = (area + vector_area(&fan).norm(), net_area + vector_area(&fan));
                    waiting.push(to);
                }
            }
            // A crack of zero width, as where a vertex lies on another triangle's edge, is not a hole.
            if net_area.norm() > WELD * length * length {
                holes.push(Hole { centre: sum / edges as f64, edges, area });
            }
        }
        holes.sort_by(|a, b| b.area.total_cmp(&a.area));
        holes
    }
}

/// Merges corners that nearly coincide. Returns the vertices, and the index of each corner's vertex.
fn weld(corners: &[Vector]) -> (Vec<Vector>, Vec<usize>) {
    let (mut known, mut points) = (HashMap::new(), Vec::new());
    let mut index = |corner: &Vector| {
        *known.entry([0, 1, 2].map(|a| (corner[a] + 0.0).to_bits())).or_insert_with(|| {
            points.push(*corner);
            points.len() - 1
        })
    };
    let indices: Vec<usize> = corners.iter().map(&mut index).collect();
    let [low, high] = bounds(points.iter().copied());
    let reach = WELD * (high - low).max();
    let bins = Bins::new(reach, points.iter().map(|point| point - low));
    let mut first: Vec<usize> = (0..points.len()).collect();
    for (index, point) in points.iter().enumerate() {
        bins.near(point - low, |other| {
            if other < index && (points[other] - point).norm() <= reach {
                first[index] = first[index].min(first[other]);
            }
        });
    }
    (points, indices.into_iter().map(|index| first[index]).collect())
}
