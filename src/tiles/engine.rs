//! Cuts a frame into tiles and runs a kernel on each.

use std::ops::Range;

use super::band::{Band, Saved};
use super::cpu::Cpu;
use super::frame::{Frame, ViewMut};
use super::pair::FramePair;
use super::pool;
use super::row::MAX_WIDTH;
use super::tile::Tile;

/// Wide enough for 1080p in one piece, narrow enough for a kernel's rows to stay in the L2 cache.
const TILE_WIDTH: usize = 2048;
/// Halos are whole vectors wide, which keeps stores aligned and mosaics in phase.
const HALO_ALIGNMENT: usize = 32;
const TILE_ALIGNMENT: usize = 64;
/// More bands than cores only copy more seams, but a few let any machine test them.
const BANDS_ON_ANY_MACHINE: usize = 8;
/// The nanoseconds that the caller spends on each helper, to wake it and to set up its band.
const HELPER_COST: f32 = 5_000.0;

/// A kernel that costs less reads so steadily that the processor's own prefetching keeps up.
const WORTH_PREFETCHING: f32 = 0.25;

/// What the engine must know of a kernel.
#[derive(Clone, Copy)]
pub struct Work {
    /// How far from a pixel the kernel reads, through all its stages.
    pub reach: usize,
    /// Roughly the nanoseconds per pixel. It only decides whether threads and prefetching pay.
    pub cost: f32,
}

#[derive(Clone, Copy)]
pub struct Engine {
    pub cpu: Cpu,
    /// 0 is automatic.
    pub threads: usize,
}

impl Engine {
    /// Filters a picture. Planes that the source lacks are filtered in place. Returns each tile's
    /// result, in an order that does not vary.
    pub fn update<'a, R: Send>(
        &self,
        frames: impl Into<FramePair<'a>>,
        work: Work,
        kernel: impl Fn(&mut Tile) -> R + Sync,
    ) -> Vec<R> {
        let frames = frames.into();
        let separate = frames.source.as_ref().map_or(0, |source| source.planes.len());
        let in_place = separate < frames.destination.planes.len();
        self.run(frames, work, in_place, &kernel)
    }

    /// Writes a frame from others, without reading it.
    pub fn fill<R: Send>(
        &self,
        frame: ViewMut,
        work: Work,
        kernel: impl Fn(&mut Tile) -> R + Sync,
    ) -> Vec<R> {
        self.run(frame.into(), work, false, &kernel)
    }

    /// Measures other frames of this size and writes nothing.
    pub fn scan<R: Send>(
        &self,
        size: [usize; 2],
        work: Work,
        kernel: impl Fn(&mut Tile) -> R + Sync,
    ) -> Vec<R> {
        self.fill(Frame::empty(size), work, kernel)
    }

    /// Shares out items that take about `cost` nanoseconds each. `job` gets a run of them, and the
    /// index of its first.
    pub fn for_runs<I: Send>(
        &self,
        items: &mut [I],
        cost: f32,
        job: impl Fn(usize, &mut [I]) + Sync,
    ) {
        let most = if self.threads == 0 { pool::cores() } else { self.threads };
        let workers = workers_for(items.len() as f32 * cost).min(most);
        let length = items.len().div_ceil(workers).max(1);
        let runs = items.chunks_mut(length).enumerate().collect();
        pool::map(runs, workers, |(index, run)| job(index * length, run));
    }

    fn run<R: Send>(
        &self,
        mut frames: FramePair,
        work: Work,
        in_place: bool,
        kernel: &(dyn Fn(&mut Tile) -> R + Sync),
    ) -> Vec<R> {
        let frame = &frames.destination;
        let size @ [width, height] = frame.size;
        if width == 0 || height == 0 {
            return Vec::new();
        }
        let halo = work.reach.next_multiple_of(HALO_ALIGNMENT);
        assert!(TILE_WIDTH + 2 * halo <= MAX_WIDTH);

        let workers = workers_for((width * height) as f32 * work.cost);
        let bands = match self.threads {
            0 => workers.min(pool::cores()),
            asked => asked.min(pool::cores().max(BANDS_ON_ANY_MACHINE)),
        };
        let coarsest = frame.components.iter().map(|component| component.subsampling[1]).max();
        let runs = cut(height, bands, 1 << coarsest.unwrap_or(0).max(2));
        let strips = cut(width, width.div_ceil(TILE_WIDTH), TILE_ALIGNMENT);
        let seam = if in_place { work.reach } else { 0 };

        let mut seams = Vec::new();
        let bands = Band::split(&mut frames, &runs, (seam, workers), &mut seams);
        let results = pool::map(bands, workers, |mut band| {
            // A tile's last columns are the next one's halo. They get their input back while that
            // one runs, and their result after it.
            let mut left_edge: Option<(Range<usize>, Saved)> = None;
            let run_tile = |columns: &Range<usize>| {
                let mut right_edge = (seam > 0 && columns.end < width).then(|| {
                    let edge = columns.end - halo..columns.end;
                    (edge.clone(), band.save_columns(&edge))
                });
                let mut tile = Tile::new(self.cpu, &mut band, size, columns.clone(), halo);
                tile.prefetches = work.cost >= WORTH_PREFETCHING;
                let result = kernel(&mut tile);
                for (edge, saved) in left_edge.iter_mut().chain(&mut right_edge) {
                    band.swap_columns(edge, saved);
                }
                left_edge = right_edge;
                result
            };
            strips.iter().map(run_tile).collect::<Vec<_>>()
        });
        results.into_iter().flatten().collect()
    }
}

/// The number of threads that are done soonest with work of so many nanoseconds.
fn workers_for(cost: f32) -> usize {
    ((cost / HELPER_COST).sqrt() as usize).max(1)
}

/// At most `count` runs of nearly equal length that cover `0..len` and start on multiples of
/// `unit`.
fn cut(len: usize, count: usize, unit: usize) -> Vec<Range<usize>> {
    let units = len.div_ceil(unit);
    let count = count.min(units);
    let edge = |i: usize| (i * units / count * unit).min(len);
    (0..count).map(|i| edge(i)..edge(i + 1)).collect()
}
