//! Run-time choice of the instruction set.

use fearless_simd::Fallback;
pub use fearless_simd::Level as InstructionSet;

const OVERRIDE: &str = "GST_EDGEAWARE_SIMD";
const NAMES: [&str; 5] = ["scalar", "sse4.2", "avx2", "avx512", "neon"];

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy, Debug)]
pub struct Cpu {
    pub instructions: InstructionSet,
    pub name: &'static str,
}

impl Cpu {
    /// The best instruction set, or the lower one that the environment asks for.
    pub fn select() -> Result<Self, String> {
        let wanted = std::env::var_os(OVERRIDE).unwrap_or_default();
        let wanted = wanted.to_string_lossy().trim().to_lowercase();
        if !wanted.is_empty() && !NAMES.contains(&wanted.as_str()) {
            let names = NAMES.join(", ");
            return Err(format!("{OVERRIDE} is '{wanted}', expected one of {names}"));
        }
        let available = Self::available();
        let named = available.iter().find(|cpu| cpu.name == wanted);
        Ok(*named.unwrap_or(&available[0]))
    }

    /// Best first.
    fn available() -> Vec<Self> {
        let best = InstructionSet::new();
        let sets = [
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            ("avx512", best.as_avx512().map(InstructionSet::Avx512)),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            ("avx2", best.as_avx2().map(InstructionSet::Avx2)),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            ("sse4.2", best.as_sse4_2().map(InstructionSet::Sse4_2)),
            #[cfg(target_arch = "aarch64")]
            ("neon", best.as_neon().map(InstructionSet::Neon)),
            ("scalar", Some(InstructionSet::Fallback(Fallback::new()))),
        ];
        let present = |(name, set): (_, Option<_>)| Some(Self { instructions: set?, name });
        sets.into_iter().filter_map(present).collect()
    }
}

/// Runs `|simd| body`, compiled once per instruction set, on that of a [`Cpu`].
///
/// Unlike `fearless_simd::dispatch!` it inlines nothing, so only the `#[simd]` row loops are large.
macro_rules! dispatch {
    ($cpu:expr, |$simd:ident| $body:expr) => {
        match $cpu.instructions {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            fearless_simd::Level::Avx512($simd) => $body,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            fearless_simd::Level::Avx2($simd) => $body,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            fearless_simd::Level::Sse4_2($simd) => $body,
            #[cfg(target_arch = "aarch64")]
            fearless_simd::Level::Neon($simd) => $body,
            _ => {
                let $simd = fearless_simd::Fallback::new();
                $body
            }
        }
    };
}
pub(crate) use dispatch;

/// Turns `|simd, tile| body` into a job for the engine.
macro_rules! vectorized {
    (|$simd:ident, $tile:ident| $body:expr) => {
        |$tile: &mut $crate::tiles::Tile| $crate::tiles::dispatch!($tile.cpu, |$simd| $body)
    };
}
pub(crate) use vectorized;
