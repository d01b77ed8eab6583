//! Keeps what follows from the settings alone, such as kernels and tables, from frame to frame.

/// Enough for the luma's and the chroma's. Settings that glide push the old ones out.
const KEPT: usize = 2;

pub struct Memo<K, V>(Vec<(K, V)>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: PartialEq, V> Memo<K, V> {
    /// `key` must hold all that `compute` depends on.
    pub fn get(&mut self, key: K, compute: impl FnOnce(&K) -> V) -> &V {
        let index = self.0.iter().position(|(own, _)| *own == key).unwrap_or_else(|| {
            let value = compute(&key);
            self.0.truncate(KEPT - 1);
            self.0.insert(0, (key, value));
            0
        });
        &self.0[index].1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_keys_that_take_turns_are_computed_once() {
        let (mut memo, mut computed) = (Memo::default(), Vec::new());
        for key in [1, 2, 2, 1, 2, 2, 3, 4, 3, 4, 1] {
            let square = |&key: &i32| {
                computed.push(key);
                key * key
            };
            assert_eq!(*memo.get(key, square), key * key);
        }
        assert_eq!(computed, [1, 2, 3, 4, 1]);
    }
}
