//! Keeps what follows from a second input and the settings alone, while both stay.

use super::second_input::Second;
use crate::tiles::{Canvas, Frame, View, ViewMut};

/// Making a value takes a pass of its own, which about ten uses repay. So it is made only after this
/// many whole pictures were filtered without it, and a second input that is merely slow is spared.
const PATIENCE: usize = 16;

/// `K` must hold all that the value depends on, besides the second input.
pub struct Derived<K, V> {
    value: V,
    /// What the value is of, or will be.
    source: Option<(u64, K)>,
    /// The samples that have been filtered without it since that changed.
    forgone: usize,
    is_made: bool,
}

/// `N` planes of floats.
pub type DerivedPlanes<K, const N: usize> = Derived<(K, u32), [Canvas; N]>;

impl<K, V: Default> Default for Derived<K, V> {
    fn default() -> Self {
        Self { value: V::default(), source: None, forgone: 0, is_made: false }
    }
}

impl<K: PartialEq, V> Derived<K, V> {
    /// The value for the whole second input, if it is worth having for a picture of this `size`.
    /// `make` gets the last one to reuse.
    pub fn get(
        &mut self,
        (second, size): (&Second, [usize; 2]),
        key: K,
        make: impl FnOnce(&mut V),
    ) -> Option<&V> {
        let Second { whole, id, part } = second;
        // A field that lacks its last row of chroma has its border elsewhere.
        if size != [part.columns.len(), part.rows.len()] {
            return None;
        }
        if self.source.replace((*id, key)) != self.source {
            (self.forgone, self.is_made) = (0, false);
        }
        if self.forgone < PATIENCE * whole.size[0] * whole.size[1] {
            self.forgone += part.columns.len() * part.rows.len();
            return None;
        }
        if !self.is_made {
            make(&mut self.value);
            self.is_made = true;
        }
        Some(&self.value)
    }
}

impl<K: PartialEq, const N: usize> DerivedPlanes<K, N> {
    /// The planes under the part in hand, halved `log2` times. `make` fills them from the whole picture.
    pub fn planes(
        &mut self,
        picture @ (second, _): (&Second, [usize; 2]),
        (key, log2): (K, u32),
        make: impl FnOnce(&View, ViewMut),
    ) -> Option<View<'_>> {
        let Second { whole, part, .. } = second;
        let planes = self.get(picture, (key, log2), |planes| {
            let size = whole.size.map(|length| length.div_ceil(1 << log2));
            let planes = planes.iter_mut().map(|plane| plane.reshaped(size, Canvas::FLOAT));
            make(whole, stack(whole.size, planes, log2));
        })?;
        Some(stack(whole.size, planes.iter().map(Canvas::view), log2).cropped(part))
    }
}

fn stack<B>(size: [usize; 2], planes: impl Iterator<Item = Frame<B>>, log2: u32) -> Frame<B> {
    planes.fold(Frame::empty(size), |stack, plane| stack.join(plane, [log2; 2]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tiles::Rect;

    /// The uses, each of an id, a key and so many of 8 rows, at which the value is made, and the number
    /// that get it.
    fn made_and_served(uses: impl Iterator<Item = (u64, u8, usize)>) -> (Vec<usize>, usize) {
        let (mut derived, mut made, mut served) = (Derived::<u8, ()>::default(), Vec::new(), 0);
        for (index, (id, key, rows)) in uses.enumerate() {
            let second =
                Second::new(Frame::empty([8, 8]), id).under(&Rect { columns: 0..8, rows: 0..rows });
            served += usize::from(
                derived.get((&second, [8, rows]), key, |()| made.push(index)).is_some(),
            );
        }
        (made, served)
    }

    #[test]
    fn a_value_is_made_once_for_what_stays() {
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
