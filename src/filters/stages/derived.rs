//! Keeps planes that follow from a second input and the settings alone, while both stay.

use super::second_input::Second;
use crate::tiles::{Canvas, Frame, View, ViewMut};

/// The planes take a pass of their own, which up to eight uses repay. So they are made only after this
/// many whole pictures were filtered without them, and a second input that is merely slow is spared.
const PATIENCE: usize = 16;

/// `N` planes of floats. `K` must hold all that they depend on, besides the second input.
pub struct Derived<K, const N: usize> {
    planes: [Canvas; N],
    /// What the planes are of, or will be.
    source: Option<(u64, K, u32)>,
    /// The samples that have been filtered without them since that changed.
    forgone: usize,
    is_made: bool,
}

impl<K, const N: usize> Default for Derived<K, N> {
    fn default() -> Self {
        let planes = std::array::from_fn(|_| Canvas::default());
        Self { planes, source: None, forgone: 0, is_made: false }
    }
}

impl<K: PartialEq, const N: usize> Derived<K, N> {
    /// The planes under the part in hand, halved `log2` times, if they are worth having. `make` fills
    /// them from the whole picture.
    pub fn get(
        &mut self,
        second: &Second,
        (key, log2): (K, u32),
        make: impl FnOnce(&View, ViewMut),
    ) -> Option<View<'_>> {
        let Second { whole, id, part } = second;
        if self.source.replace((*id, key, log2)) != self.source {
            (self.forgone, self.is_made) = (0, false);
        }
        if self.forgone < PATIENCE * whole.size[0] * whole.size[1] {
            self.forgone += part.columns.len() * part.rows.len();
            return None;
        }
        if !self.is_made {
            let size = whole.size.map(|length| length.div_ceil(1 << log2));
            let planes = self.planes.iter_mut().map(|plane| plane.reshaped(size, Canvas::FLOAT));
            make(whole, stack(whole.size, planes, log2));
            self.is_made = true;
        }
        Some(stack(whole.size, self.planes.iter().map(Canvas::view), log2).cropped(part))
    }
}

fn stack<B>(size: [usize; 2], planes: impl Iterator<Item = Frame<B>>, log2: u32) -> Frame<B> {
    planes.fold(Frame::empty(size), |stack, plane| stack.join(plane, [log2; 2]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tiles::Rect;

    /// The uses, each of an id, a key and so many of 8 rows, at which planes are made, and the number
    /// that get planes.
    fn made_and_served(uses: impl Iterator<Item = (u64, u8, usize)>) -> (Vec<usize>, usize) {
        let (mut derived, mut made, mut served) = (Derived::<u8, 1>::default(), Vec::new(), 0);
        for (index, (id, key, rows)) in uses.enumerate() {
            let second =
                Second::new(Frame::empty([8, 8]), id).under(&Rect { columns: 0..8, rows: 0..rows });
            served +=
                usize::from(derived.get(&second, (key, 0), |_, _| made.push(index)).is_some());
        }
        (made, served)
    }

    #[test]
    fn planes_are_made_once_for_what_stays() {
        assert_eq!(made_and_served((0..100).map(|_| (1, 1, 8))), (vec![16], 84));
        assert_eq!(made_and_served((0..100).map(|_| (1, 1, 2))), (vec![64], 36));
        assert_eq!(made_and_served((0..100).map(|i| (i / 50, 1, 8))), (vec![16, 66], 68));
        assert_eq!(made_and_served((0..100).map(|i| (1, i / 50, 8))), (vec![16, 66], 68));
    }

    #[test]
    fn nothing_is_made_for_what_keeps_changing() {
        assert_eq!(made_and_served((0..100).map(|i| (i / 15, 1, 8))), (vec![], 0));
        assert_eq!(made_and_served((0..100).map(|i| (1, i, 8))), (vec![], 0));
    }
}
