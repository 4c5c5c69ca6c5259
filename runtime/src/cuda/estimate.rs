//! A model of a launch's time, from the declaration, the schedule, the grid and the card. It compiles and runs nothing.
//!
//! A multiprocessor is a closed queueing network. Its customers are the resident blocks, or the warps where no barrier
//! ties them together. In each step a customer waits out the memory's latency, and is served by the memory system and
//! by the multiprocessor's own pipes. Mean value analysis (Reiser and Lavenberg 1980) gives the throughput.

use std::collections::BTreeSet;

use halocline_codegen::emit::cuda::{Group, Tiles, in_layers};
use halocline_codegen::halo;
use halocline_codegen::ir::{Binary, Id, Kernel, Node, Sink, Unary};
use halocline_codegen::signature::Kind;

use super::{Card, Resources};
use crate::{Precision, Schedule, Strategy};

/// One of many queued launches on an A100, from Dominik Ernst's gpu-benches.
pub const LAUNCH_SECONDS: f64 = 2.7e-6;
/// The cycles for which a load from memory waits, in round figures from the same source.
const LATENCY: f64 = 600.0;
/// The bytes that a multiprocessor gets in a cycle from its L1 cache or shared memory, and from the L2 cache.
const L1_BYTES: f64 = 128.0;
const L2_BYTES: f64 = 32.0;
const SECTOR: usize = 32;
/// The warps whose instructions a multiprocessor issues in a cycle.
const SCHEDULERS: f64 = 4.0;
/// The cycles from one instruction of a warp to its next, which often depends on it.
const DEPENDENT_CYCLES: f64 = 4.0;
/// The loads that a thread has under way together.
const LOADS_IN_FLIGHT: f64 = 32.0;
/// About the instructions of a division or a square root, and those that find a thread's place.
const SLOW_OPERATION: f64 = 16.0;
const SET_UP: f64 = 60.0;
/// Schedules whose estimates differ by less than this factor count as equally fast.
const TIE: f64 = 1.02;

/// What the estimate knows of one kernel in one precision.
pub struct Model {
    dims: usize,
    kind: Kind,
    /// The bytes of a number.
    bytes: usize,
    tiles: Tiles,
    /// For each point: the numbers that are loaded without a tile, those that are stored, and the arithmetic
    /// instructions.
    loads: usize,
    stores: usize,
    arithmetic: f64,
    /// The most values that are needed later, at any place in the declaration.
    live: usize,
    /// If shared values are kept: the extent of each loop, with its instructions and the loads from its windows.
    loops: Vec<([usize; 3], f64, usize)>,
    /// The model of the twin that keeps shared values.
    sliding: Option<Box<Model>>,
    usual: Schedule,
}

/// What one block asks for in one step.
struct Demand {
    /// For each thread.
    instructions: f64,
    round_trips: f64,
    /// The bytes that pass through the L1 cache and shared memory, come from the L2 cache, and come from memory.
    traffic: [f64; 3],
}

impl Model {
    /// The model of an optimised kernel.
    pub fn new(kernel: &Kernel, precision: Precision) -> Self {
        let (tiles, graph) = (Tiles::of(kernel), &kernel.graph);
        // A marker reads and writes the cells of a footprint.
        let footprint =
            kernel.deltas.iter().map(|delta| delta.width.pow(kernel.dims as u32)).max().unwrap_or(1);
        let of_fields = halo::reaches(kernel)
            .into_iter()
            .filter(|(slot, _)| !tiles.holds(*slot))
            .map(|(_, it)| it.points);
        let of_lists =
            graph.iter().filter(|(_, node)| matches!(node, Node::Item(_) | Node::Lookup(..))).count();
        let stores = kernel.effects.iter().map(|effect| match effect.sink {
            Sink::Store(_) => 1,
            Sink::Spread(..) => footprint,
            Sink::Reduce(_) | Sink::Keep(_) => 0,
        });
        let instructions = |&id: &Id| match graph[id] {
            Node::Binary(Binary::Div | Binary::Pow, ..) => SLOW_OPERATION,
            Node::Unary(op, _) if op != Unary::Floor => SLOW_OPERATION,
            // About every other product is fused with a sum.
            Node::Binary(Binary::Mul, ..) => 0.5,
            _ => 1.0,
        };
        let mut arithmetic =
            Vec::from_iter(kernel.operations().iter().map(|it| it.iter().map(instructions).sum::<f64>()));
        let loops = kernel.producers.iter().zip(&arithmetic).map(|(producer, &arithmetic)| {
            let reads =
                kernel.needed_by(&producer.effects).filter(|(_, node)| matches!(node, Node::Shared(..)));
            (in_layers(producer.extent, kernel.dims), arithmetic, reads.count() + producer.effects.len())
        });
        Self {
            dims: kernel.dims,
            kind: kernel.signature.kind(),
            bytes: precision.bytes(),
            loads: footprint * of_fields.sum::<usize>() + of_lists,
            stores: stores.sum(),
            loops: loops.collect(),
            arithmetic: arithmetic.pop().unwrap_or(0.0),
            sliding: kernel.sliding.as_ref().map(|twin| Box::new(Self::new(twin, precision))),
            live: kernel.most_live_values(),
            usual: Schedule::default_for(kernel),
            tiles,
        }
    }

    /// The model of the code that a schedule runs.
    fn twin(&self, schedule: &Schedule) -> &Self {
        self.sliding.as_deref().filter(|_| schedule.strategy == Strategy::Sliding).unwrap_or(self)
    }

    /// For each thread in each step: the arithmetic instructions, and the accesses to windows.
    fn work(&self, schedule: &Schedule) -> [f64; 2] {
        let ([x, rows, _], steps) = (schedule.step(self.dims), schedule.steps() as f64);
        let add = |[arithmetic, accesses]: [f64; 2],
                   &(more, instructions, own): &([usize; 3], f64, usize)| {
            let threads = ((x + more[0]) * (rows + more[1])).next_multiple_of(32);
            let times = threads as f64 / schedule.threads() as f64 * (1.0 + more[2] as f64 / steps);
            [arithmetic + times * instructions, accesses + times * own as f64]
        };
        self.loops.iter().fold([schedule.cells as f64 * self.arithmetic, 0.0], add)
    }

    /// The dynamic shared memory of a block.
    pub fn shared_bytes(&self, schedule: &Schedule) -> usize {
        self.tiles.elements(schedule) * self.bytes
    }

    /// The resources of a schedule, with a guess at its registers.
    pub fn guess(&self, schedule: Schedule, card: &Card) -> Resources {
        let queued = |it: &Group| it.fields.len() * (2 * schedule.cells + it.halo()[2]);
        let reads = self
            .tiles
            .groups
            .iter()
            .flat_map(|it| &it.fields)
            .map(|(_, offsets)| offsets.len())
            .sum::<usize>();
        // ptxas loads early from global memory, and a march keeps the places that it copies from and to.
        let (for_places, waiting) = match schedule.strategy {
            Strategy::Queued => (48, self.tiles.groups.iter().map(queued).sum()),
            Strategy::Marching | Strategy::Sliding => (48, 0),
            Strategy::Untiled => (24, reads.min(LOADS_IN_FLIGHT as usize) / 2),
            _ => (24, 0),
        };
        let wanted = for_places + (schedule.cells * self.twin(&schedule).live + waiting) * self.bytes / 4;
        let registers =
            wanted.min(255).min((65_536 / (schedule.threads() * schedule.min_blocks) / 8 * 8).max(16));
        let (shared, spilled) = (self.shared_bytes(&schedule), 4 * (wanted - registers));
        let Card { shared_ceiling, architecture, .. } = *card;
        Resources { schedule, registers, spilled, shared, shared_ceiling, architecture }
    }

    /// The estimated seconds of a launch over `extent` points, or infinity if no block fits on the card.
    pub fn seconds(&self, resources: &Resources, extent: [usize; 3], card: &Card) -> f64 {
        let (schedule, resident) = (resources.schedule, resources.resident_blocks().0);
        if resident == 0 {
            return f64::INFINITY;
        }
        let (threads, warps) = (schedule.threads() as f64, schedule.threads() / 32);
        let Demand { instructions, round_trips, traffic: [l1, l2, memory] } =
            self.twin(&schedule).demand(resources, extent, card);
        let arithmetic = threads * self.twin(&schedule).work(&schedule)[0] / card.lanes(self.bytes);
        // Arithmetic and the L1 cache work at once, but a warp that waits for one cannot use the other.
        let pipes = arithmetic.max(warps as f64 * instructions / SCHEDULERS).hypot(l1 / L1_BYTES);
        let share = card.gigabytes_a_second / card.gigahertz / card.multiprocessors as f64;
        let service = [pipes, (l2 / L2_BYTES).max(memory / share)];

        let parts = if schedule.strategy == Strategy::Untiled || self.tiles.is_empty() { warps } else { 1 };
        // While one warp waits for a result, the pipes serve the other warps of its customer.
        let delay = round_trips * LATENCY + (DEPENDENT_CYCLES * instructions - pipes / parts as f64).max(0.0);
        // A block that prefetches has two steps under way.
        let prefetches =
            schedule.strategy.marches() && schedule.prefetch && !self.tiles.slides(schedule.strategy);
        let overlap = if parts == 1 && prefetches { 2 } else { 1 };
        let steps = schedule.steps().min(extent[self.dims - 1].div_ceil(schedule.step(self.dims)[2]));
        let first_fill = if parts == 1 && schedule.strategy.marches() { LATENCY } else { 0.0 };
        let together = |blocks: usize| {
            let each =
                mean_value_analysis(blocks * parts * overlap, delay, service.map(|it| it / parts as f64));
            (steps * blocks * parts) as f64 * each + if blocks > 0 { first_fill } else { 0.0 }
        };
        let blocks = schedule.blocks(extent, self.dims).div_ceil(card.multiprocessors);
        let cycles = (blocks / resident) as f64 * together(resident) + together(blocks % resident);
        LAUNCH_SECONDS + cycles / (1e9 * card.gigahertz)
    }

    fn demand(&self, resources: &Resources, extent: [usize; 3], card: &Card) -> Demand {
        let schedule = resources.schedule;
        let is_untiled = schedule.strategy == Strategy::Untiled || !self.loops.is_empty();
        let (threads, [arithmetic, windows]) = (schedule.threads() as f64, self.work(&schedule));
        // Threads beyond the grid move nothing.
        let mut step = schedule.step(self.dims);
        (step[0], step[1]) = (step[0].min(extent[0]), step[1].min(extent[1]));
        let in_sectors = |numbers: usize| (numbers * self.bytes).next_multiple_of(SECTOR) as f64;
        let own = in_sectors(step[0]) * (step[1] * step[2]) as f64;
        let fields: usize = self.tiles.groups.iter().map(|it| it.fields.len()).sum();
        let streamed = (self.loads + self.stores + fields) as f64 * own;
        let misses = self.misses(resources, extent, card);

        let (mut reads, mut copied, mut l2, mut memory) = (0.0, 0.0, streamed, streamed);
        for group in &self.tiles.groups {
            let ([x, rows, layers], count) = (group.halo(), group.fields.len() as f64);
            let layers = layers as f64 / schedule.steps() as f64;
            let beside: f64 = group.reach[0].iter().map(|it| in_sectors(it.unsigned_abs() as usize)).sum();
            let halos = [
                beside * (step[1] * step[2]) as f64,
                own * rows as f64 / step[1] as f64,
                own * layers / step[2] as f64,
            ];
            l2 += count * halos.iter().sum::<f64>();
            memory += count * (halos[1] * misses[0] + halos[2] * misses[1]);
            copied += count * ((step[0] + x) * (step[1] + rows)) as f64 * (step[2] as f64 + layers) / threads;
            reads += group
                .fields
                .iter()
                .map(|(_, offsets)| self.distinct_reads(offsets, &schedule))
                .sum::<usize>() as f64;
        }
        // A spilled word is stored and loaded again, through the L2 cache.
        let (direct, spills) =
            ((schedule.cells * (self.loads + self.stores)) as f64, resources.spilled as f64 / 4.0);
        let (copied, from_global) = if is_untiled { (0.0, reads) } else { (copied, 0.0) };
        let addressing = 2.0 * (direct + from_global / 2.0) + 6.0 * copied + SET_UP / schedule.steps() as f64;
        let waits = ((schedule.cells * self.loads) as f64 + from_global) / LOADS_IN_FLIGHT;
        // Most of a stencil's loads from global memory are unaligned, and so touch one more cache line.
        let through_l1 =
            (direct + reads + windows + 2.0 * copied) * self.bytes as f64 + 4.0 * from_global + 8.0 * spills;
        Demand {
            instructions: arithmetic + windows + reads + direct + addressing + 2.0 * spills,
            round_trips: match schedule.strategy {
                Strategy::Tiled if fields > 0 => 1.0 + waits.ceil(),
                _ => waits.ceil().max(1.0),
            },
            traffic: [threads * through_l1, l2 + threads * 4.0 * spills, memory * misses[2]],
        }
    }

    /// The loads of one field that a thread needs for all its cells, apart from those in its queue.
    fn distinct_reads(&self, offsets: &[[i32; 3]], schedule: &Schedule) -> usize {
        let gap = if schedule.interleaved { schedule.block[self.dims - 1] } else { 1 };
        let is_queued =
            |[x, row, _]: &[i32; 3]| schedule.strategy == Strategy::Queued && (*x, *row) == (0, 0);
        let for_cells = |&[x, row, layer]: &[i32; 3]| {
            (0..schedule.cells).map(move |cell| [x, row, layer + (cell * gap) as i32])
        };
        BTreeSet::from_iter(offsets.iter().filter(|it| !is_queued(it)).flat_map(for_cells)).len()
    }

    /// The shares that the L2 cache has lost when they are needed again: of the halo rows, of the halo layers, and of
    /// all the fields since the last launch.
    fn misses(&self, resources: &Resources, extent: [usize; 3], card: &Card) -> [f64; 3] {
        let fields: usize = self.tiles.groups.iter().map(|it| it.fields.len()).sum();
        // A cache keeps all that half of it could hold, and nothing of more than its size.
        let lost = |points: usize| {
            let bytes = points as f64 * ((self.loads + self.stores + fields) * self.bytes) as f64;
            (2.0 * bytes / card.l2_bytes as f64 - 1.0).clamp(0.0, 1.0)
        };
        let span = resources.schedule.span(self.dims);
        let span = [0, 1, 2].map(|a| span[a].min(extent[a]));
        let layer: usize = extent[..self.dims - 1].iter().product();
        // Blocks that run at the same time share their halos, however far they march.
        let running = card.multiprocessors * resources.resident_blocks().0;
        let at_edge = (extent[0].div_ceil(span[0]) as f64 / running as f64).min(1.0);
        [
            at_edge * lost(extent[0] * span[1] * span[2]),
            lost(layer * span[self.dims - 1]),
            lost(extent.iter().product()),
        ]
    }

    /// The schedules that a default is chosen from, the simplest first.
    fn menu(&self, card: &Card) -> Vec<Schedule> {
        use Strategy::{Marching, Queued, Sliding, Tiled, Untiled};
        let (flat, mut menu) = (self.dims == 2, Vec::new());
        let mut offer = |strategy, blocks: &[[usize; 3]], depths: &[usize], cells: usize| {
            for (&block, &depth) in
                blocks.iter().flat_map(|block| depths.iter().map(move |depth| (block, depth)))
            {
                let free = Schedule::new(strategy, self.dims);
                let free = with(free, |it| (it.block, it.depth, it.cells) = (block, depth, cells));
                // Unbounded, ptxas takes registers that it hardly needs, and too few warps are resident.
                let bounded = with(free, |it| it.min_blocks = it.min_blocks.max(512 / it.threads()));
                menu.extend((strategy != Untiled).then_some(bounded).into_iter().chain([free]));
            }
        };
        offer(Untiled, &[[32, 4, 1], [64, 2, 1], [128, 1, 1]], &[1], 1);
        let walking: &[_] = if flat { &[[128, 1, 1]] } else { &[[32, 8, 1], [64, 4, 1], [32, 4, 1]] };
        offer(Sliding, walking, if self.sliding.is_some() { &[32, 8] } else { &[] }, 1);
        for cells in [1, 2, 4].into_iter().filter(|_| !self.tiles.is_empty()) {
            offer(Marching, walking, &[32 / cells, 8 / cells], cells);
            offer(Queued, walking, &[32 / cells, 8 / cells], cells);
            offer(Tiled, if flat { &[[32, 8, 1], [64, 4, 1]] } else { &[[32, 4, 2]] }, &[1], cells);
        }
        // A kernel has shared values only if it is heavy with arithmetic, so it keeps them if it can.
        let slides = |it: &Schedule| it.strategy == Sliding && self.guess(*it, card).resident_blocks().0 > 0;
        let can_slide = menu.iter().any(slides);
        menu.retain(|it| if can_slide { slides(it) } else { it.strategy != Sliding });
        menu
    }

    /// The schedule that a launch over `extent` points takes unless it is tuned. `compile` gives a schedule's true
    /// resources, or None if it cannot run, and is asked about the few likeliest.
    pub fn default_schedule(
        &self,
        extent: [usize; 3],
        card: &Card,
        mut compile: impl FnMut(Schedule) -> Option<Resources>,
    ) -> Schedule {
        if self.kind != Kind::Grid {
            return self.usual;
        }
        let guessed = |schedule| (schedule, self.seconds(&self.guess(schedule, card), extent, card), false);
        let mut all = Vec::from_iter(self.menu(card).into_iter().map(guessed));
        for tries_left in (0..=3).rev() {
            if tries_left == 0 && all.iter().any(|&(_, seconds, is_known)| is_known && seconds.is_finite()) {
                all.retain(|&(.., is_known)| is_known);
            }
            let least = all.iter().map(|it| it.1).fold(f64::INFINITY, f64::min);
            let Some((schedule, seconds, is_known)) = all.iter_mut().find(|it| it.1 <= TIE * least) else {
                break;
            };
            if *is_known {
                return *schedule;
            }
            let guess = *seconds;
            // The cost of spills is too uncertain to risk them for tiles.
            let is_last_resort = matches!(
                (schedule.strategy, schedule.min_blocks),
                (Strategy::Untiled | Strategy::Sliding, 1)
            );
            let compiled = compile(*schedule).filter(|it| it.spilled == 0 || is_last_resort);
            (*seconds, *is_known) =
                (compiled.map_or(f64::INFINITY, |it| self.seconds(&it, extent, card)), true);
            if *seconds <= TIE * guess {
                return *schedule;
            }
        }
        all[0].0
    }
}

fn with(mut schedule: Schedule, change: impl FnOnce(&mut Schedule)) -> Schedule {
    change(&mut schedule);
    schedule
}

/// The mean time from one customer's step to the next's, where each step has a `delay` and then queues at two servers.
/// Every service takes the same time, so on average half of the one under way is left (Reiser 1979).
fn mean_value_analysis(customers: usize, delay: f64, service: [f64; 2]) -> f64 {
    let (mut ahead, mut interval) = ([0.0; 2], 0.0);
    for count in 1..=customers {
        let waits = [0, 1].map(|server| service[server] * (1.0 + ahead[server]));
        interval = ((delay + waits[0] + waits[1]) / count as f64).max(service[0]).max(service[1]);
        ahead = [0, 1].map(|server| (waits[server] - service[server] / 2.0) / interval);
    }
    interval
}
