//! Auto exposure: from readings to the look of a frame, steadily over time.

mod change;
mod target;

use super::metering::{Outline, Reading};
use super::tone::Look;
use super::ycc::LEVEL;
use change::Change;
use target::{Target, mix};

/// In stops: less gain changes no pixel by half a level.
const NO_GAIN: f32 = 0.004;
/// A change of all the light by this many stops is followed at once, and for this many seconds
/// after it one by half as many, so that the end of a flash is too.
const JUMP: f32 = 0.85;
const FLASH_SECONDS: f32 = 1.0;
/// While all the light rises by more than this many stops a second, the gain falls ahead by this
/// many times as much. The tone curve makes it need more than the light has gained.
const RISING: f32 = 0.2;
const FEED_FORWARD: f32 = 1.4;
/// The luma below which this share of the scene lies stands for what new light has not reached. It
/// may be dimmed by this many stops freely, and further only this many times as slowly.
const SHADE: f32 = 0.12;
const FREE_DIMMING: f32 = 0.15;
const DIMMING_TIME: f32 = 12.0;
/// In a fade, light reaches the shade too, and this holds instead.
const FADE_DIMMING_TIME: f32 = 0.7;

#[derive(Clone, Copy, PartialEq)]
pub struct Wishes {
    /// None is automatic.
    pub gain: Option<f32>,
    pub max_gain: f32,
    /// In stops.
    pub brightness: f32,
    pub strength: f32,
    pub saturation: f32,
    /// In seconds.
    pub adaptation_time: f32,
    pub is_denoised: bool,
}

struct State {
    now: Target,
    outline: Outline,
    /// The log2 of what the shade has lately been meant to come out as, but for the curve's bend.
    shade_out: f32,
    /// The last frame's rise of all the light, in stops, and how much of it is still to be met.
    rise: f32,
    owed: f32,
    since_jump: f32,
}

#[derive(Default)]
pub struct AutoExposure {
    /// None while there is no scene.
    state: Option<State>,
    wishes: Option<Wishes>,
}

impl AutoExposure {
    /// Moves towards what a frame asks for. Returns whether it begins a new scene.
    pub fn follow(&mut self, wishes: Wishes, reading: Option<Reading>, seconds: f32) -> bool {
        let last_wishes = self.wishes.replace(wishes);
        let (last, Some(reading)) = (self.state.take(), reading) else {
            return last_wishes.is_none();
        };
        let change = Change::between(
            last.as_ref().map_or(&Outline::default(), |last| &last.outline),
            &reading.outline,
        );
        let since_jump = last.as_ref().map_or(f32::MAX, |last| last.since_jump + seconds);
        let jumps = change.is_cut
            || change.everywhere.abs() > if since_jump < FLASH_SECONDS { 0.5 * JUMP } else { JUMP };
        let last = last.filter(|_| !jumps && wishes.adaptation_time > 0.0);

        let wanted = Target::of(&wishes, &reading, last.as_ref().map(|last| last.now));
        let shade = (reading.histogram.quantile(SHADE) + 0.5 * LEVEL).log2();
        let mut state = State {
            now: wanted,
            outline: reading.outline,
            shade_out: wanted.stops + shade,
            rise: change.everywhere,
            owed: 0.0,
            since_jump: if jumps && last_wishes.is_some() { 0.0 } else { since_jump },
        };
        if let Some(last) = last {
            let share =
                |slowness: f32| 1.0 - (-seconds / (slowness * wishes.adaptation_time)).exp();
            // One step up is a lamp, which the exposure glides after. More in a row are a fade.
            let is_fade = change.everywhere.min(last.rise) > RISING * seconds;
            // A new wish is no headlight.
            if last_wishes == Some(wishes) {
                state.shade_out = mix(
                    last.shade_out,
                    state.shade_out,
                    share(if is_fade { FADE_DIMMING_TIME } else { DIMMING_TIME }),
                );
            }
            let spares_shade = (state.shade_out - FREE_DIMMING - shade).min(last.now.stops);
            let goal = wanted.stops.max(spares_shade);
            state.now = last.now.towards(Target { stops: goal, ..wanted }, share(1.0));
            if is_fade {
                let ahead = last.now.stops - FEED_FORWARD * (change.everywhere + last.owed);
                state.now.stops = state.now.stops.min(ahead.max(goal));
            } else {
                state.owed = change.everywhere.max(0.0);
            }
        }
        self.state = Some(state);
        change.is_cut
    }

    /// None if the frame needs no change.
    pub fn look(&self) -> Option<Look> {
        let (wishes, scene) = (self.wishes?, self.state.as_ref().map(|state| state.now));
        let automatic = scene.map(|scene| scene.stops.min(wishes.max_gain.log2()));
        let stops = wishes.gain.map(f32::log2).or(automatic)? * wishes.strength;
        let scene = scene.unwrap_or_default();
        (stops >= NO_GAIN).then(|| {
            Look::new(scene.curve(stops.exp2()), scene.crushed, scene.tint, wishes.saturation)
        })
    }
}
