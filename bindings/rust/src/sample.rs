use crate::ffi::{self, unecho_canceller};
use crate::{Config, Error};

/// `f32`, with full scale at 1, or `i16`.
pub trait Sample: Copy + Calls {}
impl Sample for f32 {}
impl Sample for i16 {}

type Process<S> =
    unsafe extern "C" fn(*mut unecho_canceller, *const S, usize, *const S, *mut S, usize) -> i32;
type Play<S> = unsafe extern "C" fn(*mut unecho_canceller, *const S, usize) -> i32;
type Capture<S> = unsafe extern "C" fn(*mut unecho_canceller, *const S, *mut S, usize) -> i32;

/// The C functions for a sample type. Other crates cannot name this, so they cannot add a type.
pub trait Calls: Sized {
    const PROCESS: Process<Self>;
    const PLAY: Play<Self>;
    const CAPTURE: Capture<Self>;
}

impl Calls for f32 {
    const PROCESS: Process<Self> = ffi::unecho_process_f32;
    const PLAY: Play<Self> = ffi::unecho_play_f32;
    const CAPTURE: Capture<Self> = ffi::unecho_capture_f32;
}

impl Calls for i16 {
    const PROCESS: Process<Self> = ffi::unecho_process_i16;
    const PLAY: Play<Self> = ffi::unecho_play_i16;
    const CAPTURE: Capture<Self> = ffi::unecho_capture_i16;
}

/// Turns the lengths of buffers into frames. With no channels it counts none, and leaves the
/// complaint to the library.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Channels {
    pub far: usize,
    pub mic: usize,
    pub out: usize,
}

impl Channels {
    pub fn of(config: &Config) -> Self {
        let (far, mic) = (config.far_channels, config.mic_channels);
        Self { far, mic, out: if config.beamform { 1 } else { mic } }
    }

    pub fn far_frames<S>(self, far: &[S]) -> Result<usize, Error> {
        frames(far.len(), self.far, "far's length is no multiple of far_channels")
    }

    pub fn mic_frames<S>(self, mic: &[S]) -> Result<usize, Error> {
        frames(mic.len(), self.mic, "mic's length is no multiple of mic_channels")
    }

    pub fn mic_and_out_frames<S>(self, mic: &[S], out: &[S]) -> Result<usize, Error> {
        let frames = self.mic_frames(mic)?;
        if out.len() != frames * self.out {
            return Err(Error::Argument("out must have as many frames as mic".into()));
        }
        Ok(frames)
    }
}

fn frames(samples: usize, channels: usize, complaint: &'static str) -> Result<usize, Error> {
    match samples.checked_rem(channels) {
        None => Ok(0),
        Some(0) => Ok(samples / channels),
        Some(_) => Err(Error::Argument(complaint.into())),
    }
}
