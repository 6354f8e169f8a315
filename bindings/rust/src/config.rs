use crate::ffi;

/// How echo and voice are separated. All but the default are from Cheng et al.'s paper.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Method {
    /// A learnt loudspeaker curve and a long echo path.
    #[default]
    Bilinear = ffi::UNECHO_METHOD_BILINEAR,
    /// Auxiliary-function independent vector analysis.
    AuxIva = ffi::UNECHO_METHOD_AUXIVA,
    /// Independent low-rank matrix analysis.
    Ilrma = ffi::UNECHO_METHOD_ILRMA,
    /// Natural-gradient independent vector analysis.
    NgIva = ffi::UNECHO_METHOD_NGIVA,
    /// The state-space model.
    Ssm = ffi::UNECHO_METHOD_SSM,
}

/// How firmly the echo that the filter leaves is turned down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(i32)]
pub enum Suppression {
    /// No gain against what subtraction leaves.
    Off = ffi::UNECHO_SUPPRESSION_OFF,
    /// For calls.
    Normal = ffi::UNECHO_SUPPRESSION_NORMAL,
    /// Less echo, at some cost to the voice in double talk.
    Strong = ffi::UNECHO_SUPPRESSION_STRONG,
}

/// What to cancel, and how. Only the formats need setting, and `None` means the default.
/// `docs/configuration.md` lists the defaults and the limits.
///
/// Later versions add fields, so end each literal with `..Config::default()`, which is 16 kHz mono.
#[derive(Clone, Debug, PartialEq)]
pub struct Config {
    /// Of mic and out.
    pub sample_rate_hz: u32,
    /// Of far, where it differs.
    pub far_sample_rate_hz: Option<u32>,
    /// Of mic and out. Each has its own filter.
    pub mic_channels: usize,
    /// One for each loudspeaker.
    pub far_channels: usize,
    /// How echo and voice are separated.
    pub method: Method,
    /// Runs one of the paper's methods bare, with its settings.
    pub paper: bool,
    /// How firmly the residual echo is turned down.
    pub suppression: Option<Suppression>,
    /// Also removes the background noise.
    pub noise_reduction: bool,
    /// At most 10 ms of latency, for more CPU time.
    pub low_latency: bool,
    /// A known delay of the echo behind far, which replaces the search.
    pub delay_ms: Option<f64>,
    /// How much audio [`Playback::play`](crate::Playback::play) may hold ahead of the loudspeaker.
    pub queue_s: Option<f64>,
    /// Length of the echo path that is modelled.
    pub tail_ms: Option<f64>,
    /// STFT frame, which sets the latency.
    pub frame_ms: Option<f64>,
    /// STFT hop.
    pub hop_ms: Option<f64>,
    /// The tail in hops, instead of `tail_ms`.
    pub taps: Option<u32>,
    /// Terms of the odd power series, in the paper's methods.
    pub order: Option<u32>,
    /// Forgetting factor of AuxIVA and ILRMA.
    pub forgetting: Option<f64>,
    /// Shape of AuxIVA's source model.
    pub shape: Option<f64>,
    /// Bases of ILRMA's source model.
    pub bases: Option<u32>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            sample_rate_hz: 16_000,
            far_sample_rate_hz: None,
            mic_channels: 1,
            far_channels: 1,
            method: Method::default(),
            paper: false,
            suppression: None,
            noise_reduction: false,
            low_latency: false,
            delay_ms: None,
            queue_s: None,
            tail_ms: None,
            frame_ms: None,
            hop_ms: None,
            taps: None,
            order: None,
            forgetting: None,
            shape: None,
            bases: None,
        }
    }
}

impl Config {
    pub(crate) fn to_c(&self) -> ffi::unecho_config {
        ffi::unecho_config {
            struct_size: size_of::<ffi::unecho_config>() as u32,
            sample_rate_hz: saturated(self.sample_rate_hz),
            mic_channels: saturated(self.mic_channels),
            far_channels: saturated(self.far_channels),
            far_sample_rate_hz: optional(self.far_sample_rate_hz.map(saturated)),
            method: self.method as i32,
            paper: self.paper.into(),
            suppression: self
                .suppression
                .map_or(ffi::UNECHO_SUPPRESSION_DEFAULT, |level| level as i32),
            delay_known: self.delay_ms.is_some().into(),
            taps: optional(self.taps.map(saturated)),
            order: optional(self.order.map(saturated)),
            bases: optional(self.bases.map(saturated)),
            delay_ms: self.delay_ms.unwrap_or(0.0),
            tail_ms: optional(self.tail_ms),
            frame_ms: optional(self.frame_ms),
            hop_ms: optional(self.hop_ms),
            forgetting: optional(self.forgetting),
            shape: optional(self.shape),
            queue_s: optional(self.queue_s),
            noise_reduction: self.noise_reduction.into(),
            low_latency: self.low_latency.into(),
        }
    }
}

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
