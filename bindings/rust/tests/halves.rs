mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::mpsc;
use std::thread;

use support::{call, reduction_db};
use unecho::{Canceller, Capture, Config, Error, Playback, Suppression};

fn halves() -> (Playback, Capture) {
    Canceller::new(&Config::default()).unwrap().split()
}

/// Captures a second, and returns whether far sounded at the end.
fn hears_far(capture: &mut Capture) -> bool {
    for _ in 0..10 {
        capture.capture_in_place(&mut [0i16; 1600]).unwrap();
    }
    capture.stats().far_audible
}

#[test]
fn two_threads_cancel_the_echo() {
    let (far, mic) = call(5.0);
    let (mut playback, mut capture) = halves();
    let (played, may_capture) = mpsc::sync_channel(2);
    let player = thread::spawn(move || {
        for block in far.chunks(320) {
            playback.play(block).unwrap();
            played.send(()).unwrap();
        }
    });
    let recorder = thread::spawn(move || {
        let mut out = vec![0.0; mic.len()];
        for (mic, out) in mic.chunks(320).zip(out.chunks_mut(320)) {
            may_capture.recv().unwrap();
            capture.capture(mic, out).unwrap();
        }
        reduction_db(&mic, &out)
    });
    player.join().unwrap();
    assert!(recorder.join().unwrap() > 20.0);
}

#[test]
fn a_pause_holds_the_queue_and_a_clear_empties_it() {
    let (mut playback, mut capture) = halves();
    playback.play(&call(7.0).0).unwrap();
    assert!(hears_far(&mut capture));
    playback.pause();
    assert!(!hears_far(&mut capture));
    playback.resume();
    assert!(hears_far(&mut capture));
    playback.clear();
    assert!(!hears_far(&mut capture));
}

#[test]
fn lost_capture_uses_up_the_queue() {
    let (mut playback, mut capture) = halves();
    playback.play(&call(4.0).0).unwrap();
    assert!(hears_far(&mut capture));
    capture.skip(48_000).unwrap();
    assert!(!hears_far(&mut capture));
    assert!(matches!(capture.skip(usize::MAX), Err(Error::Argument(_))));
}

#[test]
fn two_minutes_fit_the_queue_and_more_than_its_length_is_reported() {
    let (mut playback, capture) = halves();
    let answer = vec![1000i16; 120 * 16_000];
    playback.play(&answer).unwrap();
    let error = playback.play(&answer).unwrap_err();
    assert!(matches!(error, Error::QueueFull) && error.to_string().contains("queue_s"));
    assert_eq!((capture.stats().overruns, capture.stats().worst_mic), (1, 1));
}

#[test]
fn a_reset_needs_both_halves_of_one_canceller() {
    let config = Config { queue_s: Some(1.0), ..Config::default() };
    let (mut playback, mut capture) = Canceller::new(&config).unwrap().split();
    assert!(matches!(playback.play(&vec![1000i16; 200_000]), Err(Error::QueueFull)));
    assert!(matches!(capture.reset(&mut halves().0), Err(Error::Argument(_))));
    assert!(capture.stats().overruns > 0);
    capture.reset(&mut playback).unwrap();
    assert_eq!(capture.stats().overruns, 0);
}

#[test]
fn a_half_works_after_the_other_is_gone() {
    let (mut playback, mut capture) = halves();
    playback.play(&call(2.0).0).unwrap();
    drop(playback);
    assert!(hears_far(&mut capture));
}

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the same.
        unsafe { System.dealloc(block, layout) }
    }
}

#[test]
fn the_crate_allocates_nothing_on_the_audio_path_even_to_fail() {
    let mut canceller = Canceller::new(&Config::default()).unwrap();
    let made = ALLOCATIONS.get();
    assert!(made > 0);
    canceller.process(&[0.0; 160], &[0.0; 160], &mut [0.0; 160]).unwrap();
    canceller.process(&[0.0; 320], &[0.0; 160], &mut [0.0; 160]).unwrap_err();
    let (mut playback, mut capture) = canceller.split();
    playback.play(&[0.0; 160]).unwrap();
    hears_far(&mut capture);
    capture.capture(&[0.0; 160], &mut []).unwrap_err();
    capture.skip(usize::MAX).unwrap_err();
    capture.set_suppression(Suppression::Strong).unwrap();
    assert_eq!(ALLOCATIONS.get(), made);
}
