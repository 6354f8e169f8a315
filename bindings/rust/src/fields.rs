//! The options and the statistics, and the C structs that carry them.
#![allow(non_camel_case_types)]

use crate::ffi;

// Generated: rust_enumerations, from api/definition.toml.
/// How echo and voice are separated. All but the default are from Cheng et al.'s paper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Method {
    /// A learnt loudspeaker curve and a long echo path.
    #[default]
    Bilinear = 0,
    /// Auxiliary-function independent vector analysis.
    AuxIva = 1,
    /// Independent low-rank matrix analysis.
    Ilrma = 2,
    /// Natural-gradient independent vector analysis.
    NgIva = 3,
    /// The state-space model.
    Ssm = 4,
}

/// How firmly the echo that the filter leaves is turned down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Suppression {
    /// No gain against what subtraction leaves.
    Off = 1,
    /// For calls.
    Normal = 2,
    /// Less echo, at some cost to the voice in double talk.
    Strong = 3,
}
// End of generated code.

/// What to cancel, and how. Only the formats need setting, and `None` means the default.
///
/// Later versions add fields, so end each literal with `..Config::default()`, which is 16 kHz mono.
#[derive(Clone, Debug, PartialEq)]
// Generated: rust_config, from api/definition.toml.
pub struct Config {
    /// The sample rate of mic and out. Default: 16000. Limits: 8000 to 96000.
    pub sample_rate_hz: u32,
    /// The sample rate of far. Default: as mic. Limits: 8000 to 96000.
    pub far_sample_rate_hz: Option<u32>,
    /// The number of microphones. Default: 1. Limits: 1 to 8.
    pub mic_channels: usize,
    /// The number of loudspeakers. Default: 1. Limits: 1 to 8.
    pub far_channels: usize,
    /// How echo and voice are separated. Default: bilinear. Limits: bilinear, auxiva, ilrma, ngiva
    /// or ssm.
    pub method: Method,
    /// Run the method bare, with the paper's settings. Default: off. Limits: only with auxiva,
    /// ilrma, ngiva or ssm.
    pub paper: bool,
    /// How firmly the remaining echo is turned down. Default: normal; off with `paper`. Limits:
    /// off, normal or strong; only off with `paper`.
    pub suppression: Option<Suppression>,
    /// A known delay of the echo behind far. Default: searched for. Limits: 0 to 10000.
    pub delay_ms: Option<f64>,
    /// Length of the echo path that is modelled. Default: 400. Limits: 1 to 500.
    pub tail_ms: Option<f64>,
    /// The STFT frame, which sets the latency. Default: 32; 64 with `paper`. Limits: 8 to 256.
    pub frame_ms: Option<f64>,
    /// The STFT hop. Default: a quarter frame. Limits: 1 to 128; must divide the frame into 2 to 16
    /// parts.
    pub hop_ms: Option<f64>,
    /// Length of the echo path in hops. Default: by the tail; 8 in the paper's methods; 3 with
    /// `paper`. Limits: 1 to 500; at most 500 ms of hops; not with `tail_ms`.
    pub taps: Option<u32>,
    /// Terms of the odd power series. Default: 3. Limits: 1 to 8; only with auxiva, ilrma, ngiva or
    /// ssm.
    pub order: Option<u32>,
    /// The forgetting factor. Default: 0.995; 0.99 with `paper`. Limits: 0.8 to 0.99999; only with
    /// auxiva or ilrma.
    pub forgetting: Option<f64>,
    /// The shape of AuxIVA's source model. Default: 0.4. Limits: 0.01 to 2; only with auxiva.
    pub shape: Option<f64>,
    /// The number of bases in ILRMA's source model. Default: 10. Limits: 1 to 64; only with ilrma.
    pub bases: Option<u32>,
    /// How many seconds of far may wait ahead of the loudspeaker. Default: 150. Limits: 0.5 to 600.
    pub queue_s: Option<f64>,
    /// Also remove the background noise. Default: off. Limits: not with `paper`.
    pub noise_reduction: bool,
    /// At most 10 ms of latency instead of 32, for more CPU time. Default: off. Limits: only with
    /// bilinear; not with `frame_ms` or `hop_ms`.
    pub low_latency: bool,
    /// Combine the microphones into one channel, with a beam that follows the talker. Default: off.
    /// Limits: not with `paper`.
    pub beamform: bool,
    /// Bring the voice to an even level. Default: off. Limits: not with `paper`.
    pub gain_control: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            sample_rate_hz: 16000,
            far_sample_rate_hz: None,
            mic_channels: 1,
            far_channels: 1,
            method: Method::default(),
            paper: false,
            suppression: None,
            delay_ms: None,
            tail_ms: None,
            frame_ms: None,
            hop_ms: None,
            taps: None,
            order: None,
            forgetting: None,
            shape: None,
            bases: None,
            queue_s: None,
            noise_reduction: false,
            low_latency: false,
            beamform: false,
            gain_control: false,
        }
    }
}

#[repr(C)]
pub(crate) struct unecho_config {
    pub struct_size: u32,
    pub sample_rate_hz: i32,
    pub mic_channels: i32,
    pub far_channels: i32,
    pub far_sample_rate_hz: i32,
    pub method: i32,
    pub paper: i32,
    pub suppression: i32,
    pub delay_known: i32,
    pub taps: i32,
    pub order: i32,
    pub bases: i32,
    pub delay_ms: f64,
    pub tail_ms: f64,
    pub frame_ms: f64,
    pub hop_ms: f64,
    pub forgetting: f64,
    pub shape: f64,
    pub queue_s: f64,
    pub noise_reduction: i32,
    pub low_latency: i32,
    pub beamform: i32,
    pub gain_control: i32,
}

impl Config {
    pub(crate) fn to_c(&self) -> unecho_config {
        unecho_config {
            struct_size: size_of::<unecho_config>() as u32,
            sample_rate_hz: saturated(self.sample_rate_hz),
            mic_channels: saturated(self.mic_channels),
            far_channels: saturated(self.far_channels),
            far_sample_rate_hz: optional(self.far_sample_rate_hz.map(saturated)),
            method: self.method as i32,
            paper: self.paper.into(),
            suppression: self.suppression.map_or(0, |choice| choice as i32),
            delay_known: self.delay_ms.is_some().into(),
            taps: optional(self.taps.map(saturated)),
            order: optional(self.order.map(saturated)),
            bases: optional(self.bases.map(saturated)),
            delay_ms: self.delay_ms.unwrap_or_default(),
            tail_ms: optional(self.tail_ms),
            frame_ms: optional(self.frame_ms),
            hop_ms: optional(self.hop_ms),
            forgetting: optional(self.forgetting),
            shape: optional(self.shape),
            queue_s: optional(self.queue_s),
            noise_reduction: self.noise_reduction.into(),
            low_latency: self.low_latency.into(),
            beamform: self.beamform.into(),
            gain_control: self.gain_control.into(),
        }
    }
}
// End of generated code.

/// A number that is too large must not wrap round to one that the library accepts.
fn saturated(value: impl TryInto<i32>) -> i32 {
    value.try_into().unwrap_or(i32::MAX)
}

/// In C, zero means the default, and the number zero has a code of its own.
fn optional<T: From<i32> + PartialEq>(value: Option<T>) -> T {
    match value {
        None => 0.into(),
        Some(value) if value == 0.into() => ffi::UNECHO_ZERO.into(),
        Some(value) => value,
    }
}

/// What the canceller has found. With several microphones, a fault at any of them counts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
// Generated: rust_stats, from api/definition.toml.
pub struct Stats {
    /// Delay of the echo behind far, once it is known.
    pub delay_ms: Option<f64>,
    /// Clock drift, positive when the loudspeaker's clock is the faster one.
    pub drift_ppm: f64,
    /// How much less echo out holds than mic, in the last seconds without voice.
    pub echo_reduction_db: f64,
    /// Whether mic held echo of far when far last played.
    pub echo_present: bool,
    /// Whether echo has been present at any time since the start.
    pub echo_found: bool,
    /// NaN, infinite or absurd input samples, which were taken as silence.
    pub non_finite_samples: u64,
    /// Times that played audio had to be dropped.
    pub overruns: u64,
    /// Times that capture ran out of played audio.
    pub underruns: u64,
    /// How much less echo out holds than mic, in all time without voice.
    pub overall_reduction_db: f64,
    /// For how long, of all echo without voice, the echo stayed audible.
    pub echo_left_s: f64,
    /// Whether echo is being cancelled now.
    pub cancelling: bool,
    /// Whether far holds more than silence or hiss now.
    pub far_audible: bool,
    /// Whether the echo has yet to be heard where it is expected.
    pub delay_uncertain: bool,
    /// Whether mic is digital silence now.
    pub mic_muted: bool,
    /// Whether mic is clipping now.
    pub mic_clipping: bool,
    /// Whether a second loudspeaker is heard, at a delay of its own.
    pub second_echo: bool,
    /// From 0 to 1: that the local talker is speaking now.
    pub speech_probability: f64,
    /// For how long echo came before its far signal, and so could not be removed.
    pub echo_early_s: f64,
    /// For how long echo came later than the longest delay, and so could not be removed.
    pub echo_late_s: f64,
    /// For how long a microphone has clipped.
    pub mic_clipped_s: f64,
    /// The microphone whose echo is reduced least, counted from 1.
    pub worst_mic: u32,
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct unecho_stats {
    pub struct_size: u32,
    pub echo_present: i32,
    pub echo_found: i32,
    pub delay_known: i32,
    pub delay_ms: f64,
    pub drift_ppm: f64,
    pub echo_reduction_db: f64,
    pub non_finite_samples: u64,
    pub overruns: u64,
    pub underruns: u64,
    pub overall_reduction_db: f64,
    pub echo_left_s: f64,
    pub cancelling: i32,
    pub far_audible: i32,
    pub delay_uncertain: i32,
    pub mic_muted: i32,
    pub mic_clipping: i32,
    pub second_echo: i32,
    pub speech_probability: f64,
    pub echo_early_s: f64,
    pub echo_late_s: f64,
    pub mic_clipped_s: f64,
    pub worst_mic: i32,
    pub reserved140: i32,
}

impl Stats {
    pub(crate) fn from_c(c: unecho_stats) -> Self {
        Self {
            delay_ms: (c.delay_known != 0).then_some(c.delay_ms),
            drift_ppm: c.drift_ppm,
            echo_reduction_db: c.echo_reduction_db,
            echo_present: c.echo_present != 0,
            echo_found: c.echo_found != 0,
            non_finite_samples: c.non_finite_samples,
            overruns: c.overruns,
            underruns: c.underruns,
            overall_reduction_db: c.overall_reduction_db,
            echo_left_s: c.echo_left_s,
            cancelling: c.cancelling != 0,
            far_audible: c.far_audible != 0,
            delay_uncertain: c.delay_uncertain != 0,
            mic_muted: c.mic_muted != 0,
            mic_clipping: c.mic_clipping != 0,
            second_echo: c.second_echo != 0,
            speech_probability: c.speech_probability,
            echo_early_s: c.echo_early_s,
            echo_late_s: c.echo_late_s,
            mic_clipped_s: c.mic_clipped_s,
            worst_mic: c.worst_mic as u32,
        }
    }
}
// End of generated code.

impl Stats {
    /// A struct for the library to fill.
    pub(crate) fn blank() -> unecho_stats {
        unecho_stats { struct_size: size_of::<unecho_stats>() as u32, ..Default::default() }
    }
}
