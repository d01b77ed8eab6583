//! A coarse grid over the frame, with a few probes in each cell.

use crate::filters::lowlight::ycc::Ycc;
use crate::tiles::{Colour, Rect, View};

/// Cells along the frame's longer side, and probes each way in a cell.
const MOST_CELLS: usize = 64;
const PROBES: usize = 3;

#[derive(Clone, Copy, Default)]
pub struct Cell {
    /// Whether it counts in the exposure.
    pub is_scene: bool,
    /// The mean luma, Cb and Cr, by BT.601 whatever the stream's matrix, so that one scene gets
    /// one exposure.
    pub luma: f32,
    pub chroma: [f32; 2],
    /// Of the probes' brightest channels.
    pub median: f32,
    pub peak: f32,
    /// The mean difference between pixels two apart, which smooth noise shows in too.
    pub roughness: f32,
    /// The same for pixels one and four apart.
    pub near_and_far: [f32; 2],
}

#[derive(Default)]
pub struct Cells {
    pub size: [usize; 2],
    pub all: Vec<Cell>,
}

impl Cells {
    /// Those that lie wholly inside `active` and are mostly `known` start out as scene. Returns how
    /// many are mostly known.
    pub fn probe(&mut self, view: &View, known: Option<&View>, active: &Rect) -> usize {
        let (ycc, [width, height]) = (Ycc::new(view), view.size);
        let side = width.max(height).div_ceil(MOST_CELLS);
        self.size = view.size.map(|length| (length / side).max(1));
        let places = |cell: usize, axis: usize| -> [usize; PROBES] {
            std::array::from_fn(|i| {
                (2 * (PROBES * cell + i) + 1) * view.size[axis] / (2 * PROBES * self.size[axis])
            })
        };
        let columns: Vec<_> = (0..self.size[0]).map(|column| places(column, 0)).collect();
        self.all.clear();
        let mut possible = 0;
        for ys in (0..self.size[1]).map(|row| places(row, 1)) {
            self.all.extend(columns.iter().map(|xs| {
                let is_known = known.is_none_or(|known| {
                    let probes = ys
                        .iter()
                        .flat_map(|&y| xs.iter().map(move |&x| usize::from(known.code(0, x, y))));
                    2 * probes.sum::<usize>() > PROBES * PROBES
                });
                possible += usize::from(is_known);
                let is_scene = is_known
                    && xs.iter().all(|x| active.columns.contains(x))
                    && ys.iter().all(|y| active.rows.contains(y));
                Cell { is_scene, ..measure(view, &ycc, xs, &ys) }
            }));
        }
        possible
    }

    pub fn scene(&self) -> impl Iterator<Item = &Cell> + Clone {
        self.all.iter().filter(|cell| cell.is_scene)
    }
}

#[inline]
fn measure(view: &View, ycc: &Ycc, xs: &[usize; PROBES], ys: &[usize; PROBES]) -> Cell {
    let (mut sums, mut roughness, mut values) = ([0.0; 3], [0.0; 3], [[0.0; PROBES]; PROBES]);
    for (&y, values) in ys.iter().zip(&mut values) {
        for (&x, value) in xs.iter().zip(values) {
            let [r, g, b] = ycc.rgb_at(view, x, y);
            (sums, *value) = ([sums[0] + r, sums[1] + g, sums[2] + b], r.max(g).max(b));
            let own = ycc.grey_at(view, x, y);
            for (sum, apart) in roughness.iter_mut().zip([1, 2, 4]) {
                let beside = x.checked_sub(apart).unwrap_or((x + apart).min(view.size[0] - 1));
                *sum += (own - ycc.grey_at(view, beside, y)).abs() / (PROBES * PROBES) as f32;
            }
        }
    }
    let ([r, g, b], [red, green, blue]) =
        (sums.map(|sum| sum / (PROBES * PROBES) as f32), Colour::BT601);
    let luma = red * r + green * g + blue * b;
    let middle = |[a, b, c]: [f32; PROBES]| a.min(b).max(a.max(b).min(c));
    Cell {
        is_scene: true,
        luma: luma.clamp(0.0, 1.0),
        chroma: [(b - luma) * 0.5 / (1.0 - blue), (r - luma) * 0.5 / (1.0 - red)],
        median: middle(values.map(middle)),
        peak: values.as_flattened().iter().fold(0.0, |a, &b| b.max(a)),
        roughness: roughness[1],
        near_and_far: [roughness[0], roughness[2]],
    }
}
