use std::any::Any;
use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::panic::{self, AssertUnwindSafe};
use std::{io, ptr, slice};

use crate::error::check_explained;
use crate::sample::Channels;
use crate::{ffi, Config, Error, Stats};

/// How a whole recording is gone through.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Mode {
    /// Offline in [`cancel`], unless `paper` or `low_latency` is on. Causal with callbacks, which may
    /// be unable to go back.
    #[default]
    Auto = ffi::UNECHO_MODE_AUTO,
    /// As a live call would. Each track is read once, in order.
    Causal = ffi::UNECHO_MODE_CAUSAL,
    /// Finds an offset between the tracks, and is converged from the start.
    Offline = ffi::UNECHO_MODE_OFFLINE,
}

impl Mode {
    fn for_callbacks(self) -> Self {
        match self {
            Self::Auto => Self::Causal,
            chosen => chosen,
        }
    }
}

/// Cancels the echo in a recording that is in memory. The output has mic's length and lines up
/// with it. Far may be shorter or longer.
pub fn cancel(
    config: &Config,
    far: &[f32],
    mic: &[f32],
    mode: Mode,
) -> Result<(Vec<f32>, Stats), Error> {
    let channels = Channels::of(config);
    channels.far_frames(far)?;
    let mut out = Vec::with_capacity(channels.mic_frames(mic)? * channels.out);
    let mut write = |samples: &[f32]| {
        out.extend_from_slice(samples);
        Ok(())
    };
    let (mut far, mut mic) = (slice_reader(far, channels.far), slice_reader(mic, channels.mic));
    let stats = run(config, &mut far, &mut mic, &mut write, mode, None)?;
    Ok((out, stats))
}

fn slice_reader(
    track: &[f32],
    channels: usize,
) -> impl Fn(u64, &mut [f32]) -> io::Result<usize> + '_ {
    move |first_frame, samples| {
        let first = first_frame.saturating_mul(channels as u64).min(track.len() as u64);
        let rest = &track[first as usize..];
        let count = rest.len().min(samples.len());
        samples[..count].copy_from_slice(&rest[..count]);
        Ok(count / channels)
    }
}

/// [`cancel`] in constant memory, through callbacks.
///
/// `far` and `mic` fill a buffer from the given frame of their track on. They return how many
/// *frames* they gave, which is fewer than fit only at the track's end. `out` takes the next samples
/// of the output. A callback's error ends the work, and comes back as [`Error::Callback`].
pub fn cancel_recording(
    config: &Config,
    mut far: impl FnMut(u64, &mut [f32]) -> io::Result<usize>,
    mut mic: impl FnMut(u64, &mut [f32]) -> io::Result<usize>,
    mut out: impl FnMut(&[f32]) -> io::Result<()>,
    mode: Mode,
) -> Result<Stats, Error> {
    run(config, &mut far, &mut mic, &mut out, mode.for_callbacks(), None)
}

/// [`cancel_recording`] with an observer. After each write, it gets the number of frames written so
/// far, and the statistics.
pub fn cancel_recording_observed(
    config: &Config,
    mut far: impl FnMut(u64, &mut [f32]) -> io::Result<usize>,
    mut mic: impl FnMut(u64, &mut [f32]) -> io::Result<usize>,
    mut out: impl FnMut(&[f32]) -> io::Result<()>,
    mode: Mode,
    mut observer: impl FnMut(u64, &Stats) -> io::Result<()>,
) -> Result<Stats, Error> {
    run(config, &mut far, &mut mic, &mut out, mode.for_callbacks(), Some(&mut observer))
}

type Read<'a> = &'a mut dyn FnMut(u64, &mut [f32]) -> io::Result<usize>;
type Write<'a> = &'a mut dyn FnMut(&[f32]) -> io::Result<()>;
type Observe<'a> = &'a mut dyn FnMut(u64, &Stats) -> io::Result<()>;

fn run(
    config: &Config,
    far: Read,
    mic: Read,
    out: Write,
    mode: Mode,
    observer: Option<Observe>,
) -> Result<Stats, Error> {
    let failure = Cell::new(None);
    let mut far = Callback::new(far, config.far_channels, &failure);
    let mut mic = Callback::new(mic, config.mic_channels, &failure);
    let mut out = Callback::new(out, Channels::of(config).out, &failure);
    let mut observer = observer.map(|observer| Callback::new(observer, 0, &failure));
    let observer =
        observer.as_mut().map(|observer| ffi::unecho_observer { observe, user: observer.user() });

    let mut stats = Stats::blank();
    // SAFETY: each function gets the `Callback` of its own type, and all of them outlive the call.
    let outcome = check_explained(|error| unsafe {
        ffi::unecho_cancel_recording_observed(
            &config.to_c(),
            &ffi::unecho_reader { read, user: far.user() },
            &ffi::unecho_reader { read, user: mic.user() },
            &ffi::unecho_writer { write, user: out.user() },
            mode as i32,
            observer.as_ref().map_or(ptr::null(), ptr::from_ref),
            &mut stats,
            error,
        )
    });
    match failure.take() {
        Some(Failure::Panic(payload)) => panic::resume_unwind(payload),
        Some(Failure::Error(cause)) => Err(Error::Callback(cause)),
        None => outcome.map(|()| Stats::from_c(stats)),
    }
}

/// What a closure failed with. It waits here while the library unwinds its own frames.
enum Failure {
    Error(io::Error),
    Panic(Box<dyn Any + Send>),
}

/// What a C callback's `user` points to.
struct Callback<'a, F> {
    closure: F,
    channels: usize,
    failure: &'a Cell<Option<Failure>>,
}

impl<'a, F> Callback<'a, F> {
    fn new(closure: F, channels: usize, failure: &'a Cell<Option<Failure>>) -> Self {
        Self { closure, channels, failure }
    }

    fn user(&mut self) -> *mut c_void {
        ptr::from_mut(self).cast()
    }

    fn call<T>(&mut self, work: impl FnOnce(&mut F) -> io::Result<T>) -> Option<T> {
        let failure = match panic::catch_unwind(AssertUnwindSafe(|| work(&mut self.closure))) {
            Ok(Ok(value)) => return Some(value),
            Ok(Err(cause)) => Failure::Error(cause),
            Err(payload) => Failure::Panic(payload),
        };
        self.failure.set(Some(failure));
        None
    }
}

unsafe extern "C" fn read(
    user: *mut c_void,
    first_frame: i64,
    samples: *mut f32,
    frames: usize,
) -> i64 {
    if frames == 0 {
        return 0; // The buffer may be null, which no slice may be.
    }
    // SAFETY: `run` gave this pointer, and the library makes one call at a time.
    let callback = unsafe { &mut *user.cast::<Callback<Read>>() };
    let count = frames * callback.channels;
    // SAFETY: the buffer has room for that many samples. Safe code may read them, so they are set.
    let samples = unsafe {
        samples.write_bytes(0, count);
        slice::from_raw_parts_mut(samples, count)
    };
    let given = callback.call(|read| match read(first_frame as u64, samples)? {
        given if given <= frames => Ok(given as i64),
        _ => Err(io::Error::other("a reader returned more frames than its buffer holds")),
    });
    given.unwrap_or(-1)
}

unsafe extern "C" fn write(user: *mut c_void, samples: *const f32, frames: usize) -> c_int {
    if frames == 0 {
        return 0;
    }
    // SAFETY: as in `read`.
    let callback = unsafe { &mut *user.cast::<Callback<Write>>() };
    // SAFETY: the library gives that many frames.
    let samples = unsafe { slice::from_raw_parts(samples, frames * callback.channels) };
    callback.call(|write| write(samples)).is_none().into()
}

unsafe extern "C" fn observe(
    user: *mut c_void,
    frames: i64,
    stats: *const ffi::unecho_stats,
) -> c_int {
    // SAFETY: as in `read`, and `stats` is the struct that `run` gave.
    let (callback, stats) = unsafe { (&mut *user.cast::<Callback<Observe>>(), *stats) };
    callback.call(|observe| observe(frames as u64, &Stats::from_c(stats))).is_none().into()
}
