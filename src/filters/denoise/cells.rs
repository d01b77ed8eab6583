//! What is known of each 8x8 cell of a plane before it is filtered.

use super::noise::Noise;
use super::transform::SIDE;
use super::tuning::Tuning;
use super::vectors::Vectors;
use crate::tiles::Canvas;

const STEPS: usize = 256;

pub struct CellMaps<'a> {
    /// The luma at an eighth of its size.
    pub luma: &'a Canvas,
    pub subsampling: [u32; 2],
    /// None without a previous picture.
    pub vectors: Option<&'a Vectors>,
    /// The share of the noise's variance that is left in that picture's cells, and the novelty of
    /// the luma's.
    pub residuals: &'a Canvas,
    pub novelty: &'a Canvas,
    pub tuning: &'a Tuning,
}

/// How the deviation of a plane's noise varies over the frame.
pub struct Deviations {
    /// Over that of the spectrum.
    pub least: f32,
    pub most: f32,
    /// Over the least.
    by_brightness: [f32; STEPS],
    /// By the square of the distance, which takes no root for each cell.
    by_distance: [f32; STEPS],
    /// Each column's part of that square.
    squares: Vec<u16>,
}

impl Deviations {
    pub fn new(noise: &Noise, maps: &CellMaps) -> Self {
        let table = |log: &dyn Fn(f32) -> f32| {
            let table: [f32; STEPS] = std::array::from_fn(|i| {
                (0.5 * log(((i as f32 + 0.5) / STEPS as f32).sqrt())).exp()
            });
            let least = table.into_iter().fold(f32::MAX, f32::min);
            (table.map(|deviation| deviation / least), least, table.into_iter().fold(0.0, f32::max))
        };
        let (by_brightness, darkest, brightest) = table(&|root| noise.by_brightness.at(root));
        let (by_distance, nearest, farthest) = table(&|distance| noise.by_distance.at(distance));
        let columns = (0..maps.luma.size()[0]).step_by(1 << maps.subsampling[0]);
        let squares = columns.map(|column| (Canvas::ONE * maps.square(0, column)) as u16).collect();
        Self {
            least: darkest * nearest,
            most: brightest * farthest,
            by_brightness,
            by_distance,
            squares,
        }
    }
}

impl CellMaps<'_> {
    /// The luma's cell at a cell's top left.
    #[inline(always)]
    fn in_luma(&self, [column, row]: [usize; 2]) -> [usize; 2] {
        let [across, down] = self.luma.size();
        [
            (column << self.subsampling[0]).min(across - 1),
            (row << self.subsampling[1]).min(down - 1),
        ]
    }

    /// What one axis adds to the square of the distance of a cell of the luma.
    #[inline(always)]
    fn square(&self, axis: usize, place: usize) -> f32 {
        let size @ [across, down] = self.luma.size();
        (2 * place + 1).abs_diff(size[axis]).pow(2) as f32 / (across * across + down * down) as f32
    }

    /// From 0 to 1.
    #[inline(always)]
    pub fn brightness(&self, cell: [usize; 2]) -> f32 {
        let [column, row] = self.in_luma(cell);
        self.luma.at(column, row)
    }

    /// From the frame's centre, with the corners at 1.
    #[inline(always)]
    pub fn distance(&self, cell: [usize; 2]) -> f32 {
        let [column, row] = self.in_luma(cell);
        (self.square(0, column) + self.square(1, row)).sqrt()
    }

    /// Fills a row of cells, from this one on, with their noise's deviation over the plane's least.
    #[inline(always)]
    pub fn deviations(&self, tables: &Deviations, first: [usize; 2], out: &mut [f32]) {
        let ([column, row], shift) =
            (self.in_luma(first), self.luma.coding().depth - STEPS.ilog2());
        let vertical = (Canvas::ONE * self.square(1, row)) as u16;
        self.fill(&self.luma.row(row)[column..], out, |luma| {
            tables.by_brightness[usize::from(luma >> shift) % STEPS]
        });
        for (out, square) in out.iter_mut().zip(&tables.squares[first[0]..]) {
            *out *= tables.by_distance[usize::from(square + vertical) / STEPS];
        }
    }

    /// The same with their residuals and their novelty, if there is a previous picture.
    #[inline(always)]
    pub fn history(&self, first: [usize; 2], residuals: &mut [f32], novelty: &mut [f32]) {
        let Some(vectors) = self.vectors else { return };
        let ([column, row], share) =
            (self.in_luma(first), |word| f32::from(word) * (1.0 / Canvas::ONE));
        self.fill(&self.novelty.row(row)[column..], novelty, share);
        let own = &self.residuals.row(first[1])[first[0]..];
        residuals.iter_mut().zip(own).for_each(|(out, &own)| *out = share(own));
        let (vectors, log2) = (vectors.row(SIDE * row), SIDE.ilog2() + self.subsampling[0]);
        vectors.scale_moving(first[0], log2, self.tuning.warp_error, residuals);
    }

    /// From a row of the luma's cells.
    #[inline(always)]
    fn fill(&self, words: &[u16], out: &mut [f32], value: impl Fn(u16) -> f32) {
        match self.subsampling[0] {
            0 => out.iter_mut().zip(words).for_each(|(out, &word)| *out = value(word)),
            _ => out.iter_mut().zip(words.chunks(2)).for_each(|(out, pair)| *out = value(pair[0])),
        }
    }
}
