use crate::error::check;
use crate::handle::Handle;
use crate::{ffi, Error, Sample, Stats, Suppression};

/// The playback thread's half of a canceller, from [`Canceller::split`](crate::Canceller::split).
/// No method allocates or locks. Dropping the last half frees the memory.
#[derive(Debug)]
pub struct Playback(pub(crate) Handle);

impl Playback {
    /// Hands over audio as it goes to the loudspeaker, or up to `queue_s` ahead of it.
    ///
    /// Fails if `far` ends within a frame. If not all of it fits, this keeps what does, and gives
    /// [`Error::QueueFull`].
    pub fn play<S: Sample>(&mut self, far: &[S]) -> Result<(), Error> {
        let frames = self.0.channels.far_frames(far)?;
        // SAFETY: a playback call, and `far` holds that many frames.
        check(unsafe { S::PLAY(self.0.raw(), far.as_ptr(), frames) })
    }

    /// Discards what [`play`](Self::play) was given and the loudspeaker has not played yet.
    pub fn clear(&mut self) {
        // SAFETY: a playback call. Like the next two, it fails only for null.
        unsafe { ffi::unecho_clear_playback(self.0.raw()) };
    }

    /// Says that the loudspeaker stops taking what [`play`](Self::play) was given. Pauses do not
    /// nest, and [`clear`](Self::clear) does not end one.
    pub fn pause(&mut self) {
        // SAFETY: a playback call.
        unsafe { ffi::unecho_pause_playback(self.0.raw()) };
    }

    /// Says that the loudspeaker goes on from where it paused.
    pub fn resume(&mut self) {
        // SAFETY: a playback call.
        unsafe { ffi::unecho_resume_playback(self.0.raw()) };
    }
}

/// The capture thread's half of a canceller, from [`Canceller::split`](crate::Canceller::split).
/// No method allocates or locks. Dropping the last half frees the memory.
///
/// A half can move to another thread, but two threads cannot share it:
///
/// ```compile_fail,E0277
/// let (_, capture) = unecho::Canceller::new(&Default::default()).unwrap().split();
/// std::thread::scope(|threads| {
///     threads.spawn(|| capture.stats());
/// });
/// ```
#[derive(Debug)]
pub struct Capture(pub(crate) Handle);

impl Capture {
    /// Writes `mic` to `out`, without the echo of what [`Playback::play`] was given.
    ///
    /// Fails if `mic` ends within a frame, or `out` has another length.
    pub fn capture<S: Sample>(&mut self, mic: &[S], out: &mut [S]) -> Result<(), Error> {
        let frames = self.0.channels.mic_and_out_frames(mic, out)?;
        // SAFETY: a capture call, and both buffers hold that many frames.
        check(unsafe { S::CAPTURE(self.0.raw(), mic.as_ptr(), out.as_mut_ptr(), frames) })
    }

    /// [`capture`](Self::capture), with the output in place of `mic`. A beam fills its start.
    pub fn capture_in_place<S: Sample>(&mut self, mic: &mut [S]) -> Result<(), Error> {
        let frames = self.0.channels.mic_frames(mic)?;
        let samples = mic.as_mut_ptr();
        // SAFETY: a capture call. The buffer holds that many frames, and out may be mic.
        check(unsafe { S::CAPTURE(self.0.raw(), samples, samples, frames) })
    }

    /// Says that so many frames of mic were lost before the next capture. They give no output.
    ///
    /// Fails for more than `i32::MAX` frames.
    pub fn skip(&mut self, frames: usize) -> Result<(), Error> {
        // SAFETY: a capture call.
        check(unsafe { ffi::unecho_skip_capture(self.0.raw(), frames) })
            .map_err(|_| Error::Argument("at most i32::MAX frames can be skipped".into()))
    }

    /// Changes the suppression during a call, without a click.
    ///
    /// Fails with `paper`, unless the level is `Off`.
    pub fn set_suppression(&mut self, level: Suppression) -> Result<(), Error> {
        // SAFETY: a capture call.
        check(unsafe { ffi::unecho_set_suppression(self.0.raw(), level as i32) })
            .map_err(|_| Error::Config("suppression cannot be used with paper".into()))
    }

    /// Turns noise reduction on or off during a call, without a click.
    ///
    /// Fails to turn it on with `paper`.
    pub fn set_noise_reduction(&mut self, enabled: bool) -> Result<(), Error> {
        // SAFETY: a capture call.
        check(unsafe { ffi::unecho_set_noise_reduction(self.0.raw(), enabled.into()) })
            .map_err(|_| Error::Config("noise_reduction cannot be used with paper".into()))
    }

    /// How far out lags mic, in samples of one channel. It never changes.
    pub fn latency_samples(&self) -> usize {
        self.0.latency_samples
    }

    /// What the canceller has found so far.
    pub fn stats(&self) -> Stats {
        let mut stats = Stats::blank();
        // SAFETY: a capture call. It fails only for null, or a struct without its size.
        unsafe { ffi::unecho_get_stats(self.0.raw(), &mut stats) };
        Stats::from_c(stats)
    }

    /// Forgets everything, as if newly made with the options that it has now. Playback must rest
    /// meanwhile, so this borrows the other half.
    ///
    /// Fails if `playback` is another canceller's.
    pub fn reset(&mut self, playback: &mut Playback) -> Result<(), Error> {
        if playback.0.raw() != self.0.raw() {
            return Err(Error::Argument("playback is the half of another canceller".into()));
        }
        // SAFETY: both halves are borrowed, so no other call is running.
        check(unsafe { ffi::unecho_reset(self.0.raw()) })
    }
}
