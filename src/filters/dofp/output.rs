//! What is derived from the four angles.
//!
//! S0 = (I0 + I45 + I90 + I135) / 2, S1 = I0 - I90, S2 = I45 - I135,
//! DoLP = hypot(S1, S2) / S0 and AoLP = atan2(S2, S1) / 2.

use super::Settings;
use crate::filters::stages::maths::{hypot, saturate, turns};
use crate::tiles::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Output {
    Intensity,
    I0,
    I45,
    I90,
    I135,
    S1,
    S2,
    Dolp,
    Aolp,
    Color,
    Polarizer,
    Deglare,
    Specular,
    Quad,
    Angles,
    Clipped,
}

const SINGLE_ANGLES: [Output; 4] = [Output::I0, Output::I45, Output::I90, Output::I135];

impl Output {
    /// Whether a colour sensor gives this for each colour, not for their mean.
    pub fn is_per_colour(self) -> bool {
        !matches!(self, Self::Dolp | Self::Aolp | Self::Color | Self::Clipped)
    }

    /// The one angle that this is.
    pub(super) fn angle(self) -> Option<usize> {
        SINGLE_ANGLES.iter().position(|&single| single == self)
    }
}

/// The components to write: a pixel's fourth one too, and for `Quad` each quarter's in turn.
pub fn arrange(output: Output, mut target: ViewMut) -> ViewMut {
    let first = target.components[0];
    if first.step == 4 * first.coding.bytes {
        target.components.push(Component { offset: 3 * first.coding.bytes, ..first });
    }
    if output != Output::Quad {
        return target;
    }
    let size = target.size.map(|length| length / 2);
    let Plane { bytes, stride } = target.planes.remove(0);
    let (upper, lower) = bytes.split_at_mut(size[1] * stride);
    let quarter = |i: usize| {
        let left = i % 2 * size[0] * first.step;
        target.components.iter().map(move |c| Component {
            plane: i / 2,
            offset: left + c.offset,
            size,
            ..*c
        })
    };
    Frame {
        size,
        colour: target.colour,
        planes: vec![Plane { bytes: upper, stride }, Plane { bytes: lower, stride }],
        components: (0..4).flat_map(quarter).collect(),
    }
}

type Angles<'a> = [&'a Row<f32>; 4];

pub struct Writer {
    formula: Formula,
    /// The number of components that `arrange` made.
    channels: usize,
    means: [Scratch<f32>; 4],
    rows: [Scratch<f32>; 3],
    opaque: Scratch<f32>,
}

impl Writer {
    /// With `gets_stokes`, the rows of I0, I45 and I90 hold the mean, S1 and S2.
    pub fn new(
        settings: &Settings,
        depth: u32,
        gets_stokes: bool,
        channels: usize,
        tile: &Tile,
    ) -> Self {
        let full_scale = tile.component(0).coding.full_scale();
        let (sin, cos) = (2.0 * settings.angle.to_radians()).sin_cos();
        let formula = Formula {
            width: tile.width(),
            full_scale,
            scale: full_scale / (255.0 * f32::level(depth)),
            polarizer: (cos as f32, sin as f32),
            dolp_gain: settings.dolp_gain as f32,
            least_s0: 2.0 * settings.min_intensity as f32 * f32::level(depth),
            output: settings.output,
            gets_stokes,
        };
        let (means, rows) = Default::default();
        Self { formula, channels, means, rows, opaque: Scratch::filled(full_scale) }
    }

    /// `colours` has one entry for a mono sensor and three for a colour one.
    pub fn store<S: Simd>(&mut self, s: S, tile: &mut Tile, y: usize, colours: &[Angles]) {
        let Formula { output, width, .. } = self.formula;
        let mut mean = [colours[0]];
        if colours.len() > 1 && !output.is_per_colour() {
            for (angle, mean) in self.means.iter_mut().enumerate() {
                average(s, [0, 1, 2].map(|colour| colours[colour][angle]), width, mean);
            }
            mean = [borrow(&self.means)];
        }
        let colours = if output.is_per_colour() { colours } else { &mean };

        let pictures = match output {
            Output::Quad | Output::Angles => &SINGLE_ANGLES[..],
            _ => &[output],
        };
        let per_picture = self.channels / pictures.len();
        for (i, &picture) in pictures.iter().enumerate() {
            if picture == Output::Color {
                self.formula.false_colour(s, colours[0], borrow_mut(&mut self.rows));
            } else {
                for (&angles, row) in colours.iter().zip(&mut self.rows) {
                    self.formula.derive(s, picture, angles, row);
                }
            }
            for (channel, row) in
                self.rows.iter().chain([&self.opaque]).take(per_picture).enumerate()
            {
                tile.store(s, i * per_picture + channel, y, row);
            }
        }
    }
}

#[simd]
fn average<S: Simd>(s: S, [a, b, c]: [&Row<f32>; 3], width: usize, out: &mut Row<f32>) {
    for x in steps::<S, f32>(s, width) {
        out.set(s, x, (a.get(s, x) + b.get(s, x) + c.get(s, x)) * (1.0 / 3.0));
    }
}

#[derive(Clone, Copy)]
struct Formula {
    output: Output,
    gets_stokes: bool,
    width: usize,
    /// The output's.
    full_scale: f32,
    /// From the input's codes to the output's.
    scale: f32,
    polarizer: (f32, f32),
    dolp_gain: f32,
    /// Below this, light is taken as unpolarized.
    least_s0: f32,
}

impl Formula {
    #[inline(always)]
    fn stokes<S: Simd>(self, s: S, [i0, i45, i90, i135]: Angles, x: usize) -> [S::f32s; 3] {
        let (i0, i45, i90) = (i0.get(s, x), i45.get(s, x), i90.get(s, x));
        let [s0, s1, s2] = if self.gets_stokes {
            [i0 * 2.0, i45, i90]
        } else {
            let i135 = i135.get(s, x);
            [((i0 + i90) + (i45 + i135)) * 0.5, i0 - i90, i45 - i135]
        };
        let (dark, zero) = (s0.max(0.0).simd_lt(self.least_s0), splat(s, 0.0f32));
        [s0, dark.select(zero, s1), dark.select(zero, s2)]
    }

    #[inline(always)]
    fn dolp<S: Simd>(self, [s0, s1, s2]: [S::f32s; 3]) -> S::f32s {
        let ratio = saturate::<S>(hypot::<S>(s1, s2) * (splat(s0.token(), self.dolp_gain) / s0));
        s0.simd_gt(0.0).select(ratio, splat(s0.token(), 0.0f32))
    }

    /// One row of an output that has one value per pixel.
    #[simd]
    fn derive<S: Simd>(self, s: S, output: Output, angles: Angles, out: &mut Row<f32>) {
        let Self { scale, full_scale, polarizer: (cos, sin), .. } = self;
        // A loop for each output, from which the compiler removes what that one does not use.
        macro_rules! fill {
            (|$stokes:pat_param| $value:expr) => {
                for x in steps::<S, f32>(s, self.width) {
                    let $stokes = self.stokes(s, angles, x);
                    out.set(s, x, $value);
                }
            };
        }
        match output {
            Output::Intensity => fill!(|[s0, ..]| s0 * (0.5 * scale)),
            Output::S1 => fill!(|[_, s1, _]| (s1 * scale + full_scale) * 0.5),
            Output::S2 => fill!(|[.., s2]| (s2 * scale + full_scale) * 0.5),
            Output::Dolp => fill!(|stokes| self.dolp::<S>(stokes) * full_scale),
            Output::Aolp => fill!(|[_, s1, s2]| turns::<S>(s1, s2) * full_scale),
            Output::Polarizer => fill!(|[s0, s1, s2]| (s0 + s1 * cos + s2 * sin) * (0.5 * scale)),
            Output::Deglare => fill!(|[s0, s1, s2]| (s0 - hypot::<S>(s1, s2)) * (0.5 * scale)),
            Output::Specular => fill!(|[_, s1, s2]| hypot::<S>(s1, s2) * scale),
            _ => {
                let row = angles[output.angle().expect("the other outputs have several values")];
                for x in steps::<S, f32>(s, self.width) {
                    out.set(s, x, row.get(s, x) * scale);
                }
            }
        }
    }

    /// Hue is twice the AoLP, saturation the DoLP and value the intensity.
    #[simd]
    fn false_colour<S: Simd>(self, s: S, angles: Angles, mut rgb: [&mut Row<f32>; 3]) {
        for x in steps::<S, f32>(s, self.width) {
            let stokes @ [s0, s1, s2] = self.stokes(s, angles, x);
            let value = (s0 * (0.5 * self.scale)).min(self.full_scale);
            let (hue, chroma) = (turns::<S>(s1, s2) * 6.0, value * self.dolp::<S>(stokes));
            for (row, primary) in rgb.iter_mut().zip([0.0, 2.0, 4.0]) {
                let away = (hue - primary).abs();
                row.set(s, x, value - chroma * saturate::<S>(away.min(-away + 6.0) - 1.0));
            }
        }
    }
}
