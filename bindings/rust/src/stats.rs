use crate::ffi;

/// What the canceller has found. With several microphones: the one whose echo is reduced most.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// Whether mic held echo of far when far last played.
    pub echo_present: bool,
    /// Whether `echo_present` has been true since the start.
    pub echo_found: bool,
    /// Whether echo is being cancelled now.
    pub cancelling: bool,
    /// Delay of the echo behind far, once it is known.
    pub delay_ms: Option<f64>,
    /// Whether the echo has yet to be heard where it is expected.
    pub delay_uncertain: bool,
    /// Positive when the loudspeaker's clock is the faster one.
    pub drift_ppm: f64,
    /// Mic over out, in the last seconds of echo without voice.
    pub echo_reduction_db: f64,
    /// Mic over out, in all echo without voice since the start.
    pub overall_reduction_db: f64,
    /// For how long of that the echo stayed audible.
    pub echo_left_s: f64,
    /// From 0 to 1: that the local talker is speaking now.
    pub speech_probability: f64,
    /// Whether far holds more than silence or hiss now.
    pub far_audible: bool,
    /// Whether mic is digital silence now.
    pub mic_muted: bool,
    /// Whether mic is clipping now.
    pub mic_clipping: bool,
    /// Whether a second loudspeaker is heard, at a delay of its own.
    pub second_echo: bool,
    /// NaN or infinite input samples, taken as silence.
    pub non_finite_samples: u64,
    /// Times that played audio had to be dropped.
    pub overruns: u64,
    /// Times that capture ran out of played audio.
    pub underruns: u64,
}

impl Stats {
    /// A struct for the library to fill.
    pub(crate) fn blank() -> ffi::unecho_stats {
        ffi::unecho_stats {
            struct_size: size_of::<ffi::unecho_stats>() as u32,
            ..Default::default()
        }
    }

    pub(crate) fn from_c(stats: ffi::unecho_stats) -> Self {
        // Every field is named, so that a new one does not compile until it is passed on.
        let ffi::unecho_stats {
            struct_size: _,
            echo_present,
            echo_found,
            delay_known,
            delay_ms,
            drift_ppm,
            echo_reduction_db,
            non_finite_samples,
            overruns,
            underruns,
            overall_reduction_db,
            echo_left_s,
            cancelling,
            far_audible,
            delay_uncertain,
            mic_muted,
            mic_clipping,
            second_echo,
            speech_probability,
        } = stats;
        Self {
            echo_present: echo_present != 0,
            echo_found: echo_found != 0,
            cancelling: cancelling != 0,
            delay_ms: (delay_known != 0).then_some(delay_ms),
            delay_uncertain: delay_uncertain != 0,
            drift_ppm,
            echo_reduction_db,
            overall_reduction_db,
            echo_left_s,
            speech_probability,
            far_audible: far_audible != 0,
            mic_muted: mic_muted != 0,
            mic_clipping: mic_clipping != 0,
            second_echo: second_echo != 0,
            non_finite_samples,
            overruns,
            underruns,
        }
    }
}
