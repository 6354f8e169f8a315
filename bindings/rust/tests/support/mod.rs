#![allow(dead_code)] // Each test file uses a part.

/// Noise in bursts like syllables. A seed gives the same sound at every rate.
pub fn talk(seed: u32, rate_hz: u32, seconds: f64) -> Vec<f32> {
    const POINTS_PER_S: f64 = 6000.0;
    let mut state = seed;
    let mut random = || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        f64::from(state) / f64::from(u32::MAX) - 0.5
    };
    let points: Vec<f64> = (0..(seconds * POINTS_PER_S) as usize + 2).map(|_| random()).collect();
    let sample = |frame: usize| {
        let time_s = frame as f64 / f64::from(rate_hz);
        let at = time_s * POINTS_PER_S;
        let blend = 0.5 - 0.5 * (std::f64::consts::PI * at.fract()).cos();
        let noise = points[at as usize] * (1.0 - blend) + points[at as usize + 1] * blend;
        (noise * (0.02 + 0.5 * (7.0 * time_s).sin().powi(2))) as f32
    };
    (0..(seconds * f64::from(rate_hz)) as usize).map(sample).collect()
}

pub const DELAY_MS: f64 = 50.0;

/// What a 16 kHz microphone hears of `far`.
pub fn echo(far: &[f32]) -> Vec<f32> {
    let at = |frame: usize, delay| frame.checked_sub(delay).map_or(0.0, |frame| far[frame]);
    (0..far.len()).map(|frame| 0.5 * at(frame, 800) + 0.1 * at(frame, 950)).collect()
}

/// Far and mic, at 16 kHz.
pub fn call(seconds: f64) -> (Vec<f32>, Vec<f32>) {
    let far = talk(1, 16_000, seconds);
    let mic = echo(&far);
    (far, mic)
}

/// Mic over out, in the last quarter.
pub fn reduction_db(mic: &[f32], out: &[f32]) -> f32 {
    let energy = |all: &[f32]| all[all.len() * 3 / 4..].iter().map(|x| x * x).sum::<f32>();
    10.0 * (energy(mic) / energy(out)).log10()
}
