//! A small fuzzer for the parsers' tests. It mutates good files, and builds on each mutant that ends in a new way.
//!
//! A test tries a few thousand seeded cases. With `GTRSS_FUZZ_SECONDS`, as `scripts/fuzz` sets it, it runs that long.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use crate::random::{Purpose, Random};

const LONGEST_CASE: usize = 1 << 18;
const MOST_BYTES_HELD: isize = 64 << 20;
/// Only a long run looks at the clock.
const SLOWEST: Duration = Duration::from_secs(5);
/// What means something to one parser or another.
#[rustfmt::skip]
const TOKENS: [&[u8]; 44] = [
    b"\"", b"\"\"", b",", b";", b"\t", b" ", b"\r", b"\n", b"[", b"]", b"{", b"}", b"(", b")", b"<", b">", b"</", b"&#", b"\\",
    b":", b"-", b"+", b".", b"/", b"e999", b"NaN", b"inf", b"null", b"0", b"99999999999999999999", b"\0", b"\xff\xfe",
    b"\xef\xbb\xbf", b"\xe2\x88\x92", b"\xc2\xb0", b"\xc2\xa0", b"\xe5\xb9\xb4", b"\xf0\x9f\x98\x80", b"\xe9", b"\xff\xff\xff\x7f",
    b"\xff\xff\xff\xff\xff\xff\xff\xff", b"\0\0\0\0", b"\0\0\xc0\x7f", b"ffffffff",
];

thread_local! {
    /// The bytes that this thread holds, and the most that it has held.
    static HELD: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(bytes: isize) {
    let (held, most) = HELD.get();
    HELD.set((held + bytes, most.max(held + bytes)));
}

// SAFETY: every call is passed to the system's allocator unchanged, and counting allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller's promises are the ones that the system's allocator asks for.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// `parse` says how a case ended. It must not panic, hang, or hold much memory.
pub fn run(name: &str, cases: usize, seeds: &[Vec<u8>], parse: impl Fn(&[u8]) -> String) {
    let length = std::env::var("GTRSS_FUZZ_SECONDS").ok().map(|seconds| Duration::from_secs(seconds.parse().unwrap()));
    let mut corpus = seeds.to_vec();
    let mut endings = HashSet::new();
    let mut random = Random::new(0, Purpose::Fuzzing, 0);
    let started = Instant::now();
    let mut done = 0;
    let mut most_held = 0;
    let mut slowest = Duration::ZERO;
    while length.map_or(done < cases, |length| started.elapsed() < length) {
        let among = if random.chance(0.5) { seeds.len() } else { corpus.len() };
        let mut case = corpus[random.below(among)].clone();
        (0..=random.below(4)).for_each(|_| mutate(&mut case, &corpus, &mut random));

        HELD.set((0, 0));
        let began = Instant::now();
        let ending = catch_unwind(AssertUnwindSafe(|| parse(&case)));
        most_held = most_held.max(HELD.get().1);
        slowest = slowest.max(began.elapsed());
        let is_good = ending.is_ok() && most_held <= MOST_BYTES_HELD && (length.is_none() || slowest < SLOWEST);
        assert!(is_good, "case {done} panicked, held {most_held} bytes or took {slowest:?}: {}", case.escape_ascii());
        // What a message quotes or counts does not make it new.
        let words = |part: &str| part.replace(|c: char| !c.is_ascii_alphabetic(), "");
        if endings.insert(ending.unwrap().split('"').step_by(2).map(words).collect::<String>()) && corpus.len() < 2000 {
            corpus.push(case);
        }
        done += 1;
    }
    assert!(endings.len() >= 4, "the cases ended in only {} ways", endings.len());
    println!(
        "{name}: {done} cases in {:.0?}; the slowest took {slowest:.0?}, and the largest held {} kB",
        started.elapsed(),
        most_held / 1000
    );
}

fn mutate(case: &mut Vec<u8>, corpus: &[Vec<u8>], random: &mut Random) {
    let mut span_of = |bytes: &[u8]| {
        let start = random.below(bytes.len() + 1);
        let most = 1 << random.below(8);
        start..bytes.len().min(start + 1 + random.below(most))
    };
    let span = span_of(case);
    let other = &corpus[span_of(case).start % corpus.len()];
    let borrowed = &other[span_of(other)];
    let token = TOKENS[random.below(TOKENS.len())];
    let at = span.start..span.start;
    let over = |bytes: usize| span.start..case.len().min(span.start + bytes);
    let (index, new) = match random.below(20) {
        0..3 => (over(1), vec![random.below(256) as u8]),
        3..6 => (over(1), vec![b'0' + random.below(10) as u8]),
        6..9 => (at, token.into()),
        9..12 => (over(token.len()), token.into()),
        12..14 => (span, Vec::new()),
        14..16 => (at, borrowed.into()),
        16 => (span, borrowed.into()),
        17 => (span.start..case.len(), Vec::new()),
        _ => {
            // Now and then enough to cross a chunk or a limit.
            let times = if random.chance(0.01) { 5000 } else { 4 };
            (at, case[span].repeat(1 + random.below(times)))
        }
    };
    case.splice(index, new);
    case.truncate(LONGEST_CASE);
}
