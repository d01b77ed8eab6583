//! The form in which an algorithm lists its tuned numbers.

/// Declares `Tuning`, with these numbers as its default.
macro_rules! tuning {
    (
        fitted { $($(#[$fitted_doc:meta])+ $fitted:ident = $fitted_value:expr;)+ }
        chosen { $($(#[$chosen_doc:meta])+ $chosen:ident = $chosen_value:expr;)+ }
    ) => {
        #[derive(Clone, Copy)]
        pub struct Tuning {
            $($(#[$fitted_doc])+ pub $fitted: f32,)+
            $($(#[$chosen_doc])+ pub $chosen: f32,)+
        }

        impl Default for Tuning {
            fn default() -> Self {
                Self { $($fitted: $fitted_value,)+ $($chosen: $chosen_value,)+ }
            }
        }

        impl Tuning {
            /// The numbers that `make tune` fits, with their names.
            #[allow(dead_code)]
            pub fn fitted(&mut self) -> Vec<(&'static str, &mut f32)> {
                vec![$((stringify!($fitted), &mut self.$fitted),)+]
            }
        }
    };
}
