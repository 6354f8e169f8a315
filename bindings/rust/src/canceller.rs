use crate::error::check;
use crate::handle::Handle;
use crate::{ffi, Capture, Config, Error, Playback, Sample, Stats, Suppression};

/// Cancels echo in a stream. Only [`new`](Self::new) allocates, and nothing locks. The output does
/// not depend on how the stream is cut into blocks.
#[derive(Debug)]
pub struct Canceller {
    /// The only half until `split`, so no call can overlap with one of ours.
    capture: Capture,
}

impl Canceller {
    /// Fails with [`Error::Config`], which names the option, if `config` is not valid.
    pub fn new(config: &Config) -> Result<Self, Error> {
        Ok(Self { capture: Capture(Handle::new(config)?) })
    }

    /// Takes far and mic for one stretch of time, and writes mic without the echo to `out`.
    ///
    /// Fails if the two cover different times, a buffer ends within a frame, or `out` has not as
    /// many frames as `mic`. With `beamform`, a frame of `out` is one sample.
    pub fn process<S: Sample>(&mut self, far: &[S], mic: &[S], out: &mut [S]) -> Result<(), Error> {
        let handle = &self.capture.0;
        let far_frames = handle.channels.far_frames(far)?;
        let frames = handle.channels.mic_and_out_frames(mic, out)?;
        let out = out.as_mut_ptr();
        // SAFETY: no other call is running, and the buffers hold that many frames.
        check(unsafe {
            S::PROCESS(handle.raw(), far.as_ptr(), far_frames, mic.as_ptr(), out, frames)
        })
    }

    /// [`process`](Self::process), with the output in place of `mic`. A beam fills its start.
    pub fn process_in_place<S: Sample>(&mut self, far: &[S], mic: &mut [S]) -> Result<(), Error> {
        let handle = &self.capture.0;
        let far_frames = handle.channels.far_frames(far)?;
        let frames = handle.channels.mic_frames(mic)?;
        let mic = mic.as_mut_ptr();
        // SAFETY: as in `process`, and out may be mic.
        check(unsafe { S::PROCESS(handle.raw(), far.as_ptr(), far_frames, mic, mic, frames) })
    }

    /// Gives a half each to a playback thread and a capture thread. Their block sizes, rates and
    /// clocks may differ.
    pub fn split(self) -> (Playback, Capture) {
        (Playback(self.capture.0.clone()), self.capture)
    }

    /// See [`Capture::set_suppression`].
    pub fn set_suppression(&mut self, level: Suppression) -> Result<(), Error> {
        self.capture.set_suppression(level)
    }

    /// See [`Capture::set_noise_reduction`].
    pub fn set_noise_reduction(&mut self, enabled: bool) -> Result<(), Error> {
        self.capture.set_noise_reduction(enabled)
    }

    /// How far out lags mic, in samples of one channel. It never changes.
    pub fn latency_samples(&self) -> usize {
        self.capture.latency_samples()
    }

    /// What the canceller has found so far.
    pub fn stats(&self) -> Stats {
        self.capture.stats()
    }

    /// Forgets everything, as if newly made with the options that it has now.
    pub fn reset(&mut self) {
        // SAFETY: no other call is running. It fails only for null.
        unsafe { ffi::unecho_reset(self.capture.0.raw()) };
    }
}
