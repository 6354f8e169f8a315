//! An acoustic echo canceller. Given what a loudspeaker played (*far*) and what the microphone heard
//! (*mic*), it returns the local talker without the echo (*out*).
//!
//! Channels are interleaved, and a *frame* is one sample of each channel. Samples are `f32`, with
//! full scale at 1, or `i16`. Blocks may have any length.
//!
//! | You have | Use |
//! | --- | --- |
//! | One callback with both signals | [`Canceller::process`] |
//! | A playback thread and a capture thread | [`Canceller::split`] |
//! | Two finished recordings | [`cancel`], or [`cancel_recording`] in constant memory |
//!
//! ```
//! use unecho::{Canceller, Config};
//!
//! let mut canceller = Canceller::new(&Config { sample_rate_hz: 48_000, ..Config::default() })?;
//!
//! let (far, mic) = ([0.0f32; 480], [0.0f32; 480]); // 10 ms of each
//! let mut out = [0.0; 480];
//! canceller.process(&far, &mic, &mut out)?; // never allocates or locks
//! assert!(!canceller.stats().echo_found);
//! # Ok::<(), unecho::Error>(())
//! ```

#![warn(missing_docs)]

mod canceller;
mod error;
mod ffi;
mod fields;
mod halves;
mod handle;
mod recording;
mod sample;

pub use canceller::Canceller;
pub use error::Error;
pub use fields::*;
pub use halves::{Capture, Playback};
pub use recording::{cancel, cancel_recording, cancel_recording_observed, Mode};
pub use sample::Sample;

/// The library's version, as "major.minor.patch".
pub fn version() -> &'static str {
    // SAFETY: the library returns a string literal.
    let version = unsafe { std::ffi::CStr::from_ptr(ffi::unecho_version()) };
    version.to_str().unwrap_or_default()
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Manual;
