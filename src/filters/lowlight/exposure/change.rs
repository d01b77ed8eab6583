//! How the light has changed from one frame to the next.

use crate::filters::lowlight::metering::Outline;
use crate::filters::stages::maths::quantile;

/// In stops: the change of the outline's shape, or of all of its brightness, that is a new scene.
const CUT_SHAPE: f32 = 0.3;
const CUT_BRIGHTNESS: f32 = 2.0;
/// New light keeps the steps between neighbouring patches, which a cut does not: their correlation
/// in one scene, once each is cut off at this many stops.
const SAME_SCENE: f32 = 0.5;
const LARGEST_STEP: f32 = 0.5;
/// The share of the patches that need not take part in a change of all the light.
const EXCEPTIONS: f32 = 0.1;

pub struct Change {
    pub is_cut: bool,
    /// In stops: how far nearly every patch has risen or fallen. A beacon or a headlight leaves 0.
    pub everywhere: f32,
}

impl Change {
    pub fn between(before: &Outline, after: &Outline) -> Self {
        let pairs =
            || before.patches.iter().zip(&after.patches).map(|(before, after)| before.zip(*after));
        let changes = || pairs().flatten().map(|(before, after)| after - before);
        if before.width != after.width || changes().next().is_none() {
            return Self { is_cut: true, everywhere: 0.0 };
        }
        let [least, median, most] =
            [EXCEPTIONS, 0.5, 1.0 - EXCEPTIONS].map(|share| quantile(changes(), share));
        let everywhere = least.max(0.0) + most.min(0.0);

        let [mut old, mut new, mut both] = [1e-6f32; 3];
        for apart in [1, after.width] {
            for (here, there) in
                pairs().zip(pairs().skip(apart)).filter_map(|(here, there)| here.zip(there))
            {
                let [a, b] = [there.0 - here.0, there.1 - here.1]
                    .map(|step| step.clamp(-LARGEST_STEP, LARGEST_STEP));
                (old, new, both) = (old + a * a, new + b * b, both + a * b);
            }
        }
        let is_reshaped = quantile(changes().map(|change| (change - median).abs()), 0.5)
            > CUT_SHAPE
            && both < SAME_SCENE * (old * new).sqrt();
        Self { is_cut: is_reshaped || everywhere.abs() > CUT_BRIGHTNESS, everywhere }
    }
}
