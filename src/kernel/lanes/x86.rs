//! AVX2 and AVX-512, chosen at run time through `fearless_simd`.

use fearless_simd::prelude::*;

use super::{Kernel, Lanes, MAX_WIDTH, inlined, padded};

pub fn run<S: Simd, K: Kernel>(token: S, kernel: K) -> K::Output {
    token.vectorize(
        #[inline(always)]
        || kernel.run(Native(token)),
    )
}

#[derive(Clone, Copy)]
struct Native<S>(S);

impl<S: Simd> Lanes for Native<S> {
    const WIDTH: usize = S::f32s::LEN;
    const MARK: u32 = 1 << 15;
    type Floats = S::f32s;
    type Words = S::u32s;
    type Scores = S::u16s;

    inlined! {
        fn splat(self, value: f32) -> S::f32s { S::f32s::splat(self.0, value) }
        fn load(self, values: &[f32]) -> S::f32s { S::f32s::from_slice(self.0, values) }
        fn store(self, floats: S::f32s) -> [f32; MAX_WIDTH] { padded(floats.as_slice()) }
        fn min(self, a: S::f32s, b: S::f32s) -> S::f32s { a.min(b) }
        fn max(self, a: S::f32s, b: S::f32s) -> S::f32s { a.max(b) }
        fn sqrt(self, a: S::f32s) -> S::f32s { a.sqrt() }
        fn if_less(self, a: S::f32s, b: S::f32s, yes: S::f32s, no: S::f32s) -> S::f32s { a.simd_lt(b).select(yes, no) }
        fn interleave(self, a: S::f32s, b: S::f32s) -> (S::f32s, S::f32s) { a.interleave(b) }

        fn splat_word(self, value: u32) -> S::u32s { S::u32s::splat(self.0, value) }
        fn add_words(self, a: S::u32s, b: S::u32s) -> S::u32s { a + b }
        fn store_words(self, words: S::u32s) -> [u32; MAX_WIDTH] { padded(words.as_slice()) }
        fn push_within(self, words: S::u32s, squared: S::f32s, limit: f32) -> S::u32s {
            // Floats that are not negative order as their bits do, so the sign of this difference is the answer.
            words << 1 | (squared.to_bits() - (limit.to_bits() + 1)) >> 31
        }

        fn splat_score(self, value: u32) -> S::u16s { S::u16s::splat(self.0, value as u16) }
        fn add_scores(self, a: S::u16s, b: S::u16s) -> S::u16s { a + b }
        fn reduce_scores(self, a: S::u16s, b: S::u16s) -> S::u16s { a.saturating_sub(b) }
        fn max_scores(self, a: S::u16s, b: S::u16s) -> S::u16s { a.max(b) }
        fn min_scores(self, a: S::u16s, b: S::u16s) -> S::u16s { a.min(b) }
        fn raise_scores(self, a: S::u16s, b: S::u16s) -> S::u16s { a.saturating_add(b) }
        fn scores_apart(self, a: S::u16s, b: S::u16s) -> S::u16s { (a - b).cast_signed().abs().cast_unsigned() }
        fn pack(self, even: S::f32s, odd: S::f32s) -> S::f32s { (even.to_bits() & 0xffff | odd.to_bits() << 16).bitcast() }
        fn unpack(self, packed: S::f32s) -> S::u16s { packed.bitcast() }
        fn if_marked(self, key: S::u16s, yes: S::u16s, no: S::u16s) -> S::u16s {
            key.cast_signed().simd_lt(0).select(yes, no)
        }
        fn if_within(self, [low, high]: [S::f32s; 2], limit: f32, yes: S::u16s, no: S::u16s) -> S::u16s {
            low.simd_le(limit).narrow(high.simd_le(limit)).select(yes, no)
        }
        fn store_scores(self, scores: S::u16s) -> [u32; 2 * MAX_WIDTH] { padded(scores.as_slice()) }
    }
}
