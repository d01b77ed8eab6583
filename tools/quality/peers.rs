//! ffmpeg's denoisers, and the search for their best settings.

use crate::camera::{Clip, Pair};
use crate::metrics::mean;

/// Factors on the noise's deviation in levels.
const STRENGTHS: &[f64] = &[
    0.1, 0.2, 0.35, 0.5, 0.6, 0.7, 0.85, 1.0, 1.4, 2.0, 2.8, 3.4, 4.0, 4.8, 5.6, 6.8, 8.0, 10.0,
    14.0, 20.0,
];

pub struct Peer {
    pub name: &'static str,
    /// Whether it looks at other frames. The others are slow, and are tried on a few frames only.
    pub is_temporal: bool,
    /// For each knob, the value to start from and all that it can take.
    knobs: &'static [(f64, &'static [f64])],
    /// The filter for noise of this many levels, and for a value of each knob.
    line: fn(f64, &[f64]) -> String,
}

pub const HQDN3D: Peer = Peer {
    name: "hqdn3d",
    is_temporal: true,
    knobs: &[(1.4, STRENGTHS), (2.0, STRENGTHS)],
    line: |noise, k| format!("hqdn3d={0:.1}:{0:.1}:{1:.1}:{1:.1}", k[0] * noise, k[1] * noise),
};

pub const FFTDNOIZ: Peer = Peer {
    name: "fftdnoiz",
    is_temporal: true,
    knobs: &[(2.0, STRENGTHS)],
    line: |noise, k| format!("fftdnoiz=sigma={:.1}:prev=1:next=1", (k[0] * noise).min(100.0)),
};

pub const ATADENOISE: Peer = Peer {
    name: "atadenoise",
    is_temporal: true,
    knobs: &[
        (2.8, STRENGTHS),
        (5.6, STRENGTHS),
        (9.0, &[5.0, 7.0, 9.0, 13.0, 21.0]),
        (0.0, &[0.0, 1.0]),
    ],
    line: |noise, k| {
        let [a, b] = [(k[0] * noise / 255.0).min(0.3), 2.0 * k[1] * noise / 255.0];
        format!("atadenoise={a:.2}:{b:.2}:{a:.2}:{b:.2}:{a:.2}:{b:.2}:s={}:a={}", k[2], k[3])
    },
};

pub const NLMEANS: Peer = Peer {
    name: "nlmeans",
    is_temporal: false,
    knobs: &[(0.7, STRENGTHS), (5.0, &[3.0, 5.0, 7.0, 9.0]), (7.0, &[3.0, 5.0, 7.0, 11.0, 15.0])],
    line: |noise, k| format!("nlmeans=s={:.1}:p={}:r={}", k[0] * noise, k[1], k[2]),
};

/// Both of its steps.
pub const BM3D: Peer = Peer {
    name: "bm3d",
    is_temporal: false,
    knobs: &[(4.0, STRENGTHS), (5.6, STRENGTHS), (1.0, &[1.0, 4.0]), (4.0, &[2.0, 4.0])],
    line: |noise, k| {
        let step = |k0: f64| format!("bm3d=sigma={:.0}:group={}:bstep={}", k0 * noise, k[2], k[3]);
        format!("split[a][b];[a]{}[a];[b][a]{}:estim=final:ref=1", step(k[0]), step(k[1]))
    },
};

impl Peer {
    /// Turns one knob after the other, as long as the luma of the first half of the clips gains.
    pub fn tuned(&self, pairs: &[Pair], noise: f64) -> String {
        let pairs: Vec<Pair> = pairs[..pairs.len().div_ceil(2)]
            .iter()
            .map(|(noisy, clean)| (self.excerpt(noisy), self.excerpt(clean)))
            .collect();
        let mut scores = std::collections::HashMap::new();
        let mut score = |values: &[f64]| {
            *scores.entry((self.line)(noise, values)).or_insert_with_key(|line| {
                mean(
                    pairs.iter().map(|(noisy, clean)| noisy.through_ffmpeg(line).psnr(clean, 0..1)),
                )
            })
        };
        let mut best: Vec<f64> = self.knobs.iter().map(|knob| knob.0).collect();
        loop {
            let before = best.clone();
            for (knob, (_, values)) in self.knobs.iter().enumerate() {
                let place = values.iter().position(|&value| value == best[knob]).unwrap();
                for &value in values[place.saturating_sub(1)..].iter().take(3) {
                    let mut other = best.clone();
                    other[knob] = value;
                    if score(&other) > score(&best) {
                        best = other;
                    }
                }
            }
            if best == before {
                return (self.line)(noise, &best);
            }
        }
    }

    /// As much of a clip as it takes to judge this filter.
    pub fn excerpt(&self, clip: &Clip) -> Clip {
        let count = if self.is_temporal { clip.frames.len() } else { 2 };
        Clip { info: clip.info.clone(), frames: clip.frames.iter().take(count).cloned().collect() }
    }
}
