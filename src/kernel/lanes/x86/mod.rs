//! AVX2 and AVX-512, chosen at run time.
//!
//! A level is a token that only its `detect` can make, and a vector can only be made from a token. So holding either
//! proves that the CPU has the instructions, which is why every `unsafe` in this folder is sound.

mod avx2;
mod avx512;

pub use self::avx2::Avx2;
pub use self::avx512::Avx512;

/// Declares a level's token, which runs kernels with these CPU features enabled.
macro_rules! token {
    ($name:ident, $($feature:tt),+) => {
        #[derive(Clone, Copy, Debug)]
        pub struct $name(());

        impl $name {
            pub fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&+).then_some(Self(()))
            }

            pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
                $(#[target_feature(enable = $feature)])+
                fn with_features<K: Kernel>(lanes: $name, kernel: K) -> K::Output {
                    kernel.run(lanes)
                }
                // SAFETY: `detect` has found every one of these features.
                unsafe { with_features(self, kernel) }
            }
        }
    };
}

/// A list of methods that call intrinsics, each always inlined.
macro_rules! intrinsics {
    ($(fn $name:ident($($parameters:tt)*) -> $output:ty $body:block)*) => {$(
        #[inline(always)]
        fn $name($($parameters)*) -> $output {
            // SAFETY: `self` proves that the CPU has these instructions, and none of them touches memory.
            unsafe { $body }
        }
    )*};
}

/// Gives a level's `Floats` and `Words` their operators, from the intrinsics of its width.
macro_rules! operators {
    ($add:ident, $sub:ident, $mul:ident, $and:ident, $or:ident, $xor:ident, $shl:ident, $shr:ident, $splat:ident) => {
        operators!(Floats: Add add $add, Sub sub $sub, Mul mul $mul);
        operators!(Words: BitAnd bitand $and, BitOr bitor $or, BitXor bitxor $xor);

        impl std::ops::Not for Words {
            type Output = Self;
            intrinsics! { fn not(self) -> Self { Self($xor(self.0, $splat(-1))) } }
        }

        impl std::ops::Shl<u32> for Words {
            type Output = Self;
            intrinsics! { fn shl(self, bits: u32) -> Self { Self($shl(self.0, $splat(bits as i32))) } }
        }

        impl std::ops::Shr<u32> for Words {
            type Output = Self;
            intrinsics! { fn shr(self, bits: u32) -> Self { Self($shr(self.0, $splat(bits as i32))) } }
        }
    };
    ($vector:ident: $($operator:ident $method:ident $intrinsic:ident),+) => {$(
        impl std::ops::$operator for $vector {
            type Output = Self;
            intrinsics! { fn $method(self, other: Self) -> Self { Self($intrinsic(self.0, other.0)) } }
        }
    )+};
}

use {intrinsics, operators, token};
