mod support;

use std::{io, panic};

use support::{call, reduction_db, talk, DELAY_MS};
use unecho::{cancel, cancel_recording, cancel_recording_observed, Config, Error, Mode};

/// A silent mono track of about a second.
fn silence(first_frame: u64, samples: &mut [f32]) -> io::Result<usize> {
    Ok(if first_frame < 16_000 { samples.len() } else { 0 })
}

#[test]
fn the_output_lines_up_with_each_channel_of_mic() {
    let voice = talk(2, 16_000, 1.0);
    let mic: Vec<f32> = voice.iter().flat_map(|&x| [x, 0.0]).collect();
    let config = Config { mic_channels: 2, ..Config::default() };
    let (out, stats) = cancel(&config, &[], &mic, Mode::Causal).unwrap();
    assert_eq!(out.len(), mic.len());
    let error: Vec<f32> = out.iter().zip(&mic).map(|(a, b)| a - b).collect();
    assert!(reduction_db(&mic, &error) > 10.0);
    assert!(!stats.echo_found);
}

#[test]
fn the_default_mode_finds_an_echo_that_precedes_far() {
    let (far, mic) = call(7.0);
    let mic = &mic[16_000..];
    let (out, stats) = cancel(&Config::default(), &far, mic, Mode::default()).unwrap();
    assert!(reduction_db(mic, &out) > 20.0);
    assert!((stats.delay_ms.unwrap() - (DELAY_MS - 1000.0)).abs() < 1.0, "{stats:?}");
}

#[test]
fn low_latency_and_callbacks_stay_causal_unless_told_otherwise() {
    let (far, mic) = call(2.0);
    let config = Config { low_latency: true, ..Config::default() };
    let out = |mode| cancel(&config, &far, &mic, mode).unwrap().0;
    assert!(out(Mode::default()) == out(Mode::Causal));
    assert!(out(Mode::default()) != out(Mode::Offline));

    let mut next = 0;
    let pipe = |first_frame, samples: &mut [f32]| {
        assert_eq!(first_frame, next);
        let frames = silence(first_frame, samples)?;
        next += frames as u64;
        Ok(frames)
    };
    cancel_recording(&Config::default(), silence, pipe, |_| Ok(()), Mode::default()).unwrap();
}

#[test]
fn the_observer_follows_the_writes() {
    let (mut written, mut observed) = (0, 0);
    let write = |samples: &[f32]| {
        written += samples.len() as u64;
        Ok(())
    };
    let mut muted = false;
    cancel_recording_observed(
        &Config::default(),
        silence,
        silence,
        write,
        Mode::Causal,
        |frames, stats| {
            (observed, muted) = (frames, stats.mic_muted);
            Ok(())
        },
    )
    .unwrap();
    assert!(written >= 16_000 && observed == written && muted);
}

#[test]
fn a_callbacks_error_comes_back() {
    let (config, mode) = (Config::default(), Mode::Causal);
    let broken = || io::Error::from(io::ErrorKind::BrokenPipe);
    for outcome in [
        cancel_recording(&config, |_, _| Err(broken()), silence, |_| Ok(()), mode),
        cancel_recording(&config, silence, |_, _| Err(broken()), |_| Ok(()), mode),
        cancel_recording(&config, silence, silence, |_| Err(broken()), mode),
        cancel_recording_observed(
            &config,
            silence,
            silence,
            |_| Ok(()),
            mode,
            |_, _| Err(broken()),
        ),
    ] {
        assert!(matches!(outcome, Err(Error::Callback(cause)) if cause.kind() == broken().kind()));
    }
}

#[test]
fn a_callbacks_panic_comes_back() {
    let outcome = panic::catch_unwind(|| {
        cancel_recording(
            &Config::default(),
            silence,
            silence,
            |_| panic::panic_any(7),
            Mode::Causal,
        )
    });
    assert_eq!(outcome.unwrap_err().downcast_ref(), Some(&7));
}

#[test]
fn impossible_input_is_named() {
    let failure = |mic_channels, mic: &[f32]| {
        let config = Config { mic_channels, ..Config::default() };
        cancel(&config, &[], mic, Mode::Causal).unwrap_err().to_string()
    };
    assert!(failure(0, &[0.0; 3]).starts_with("mic_channels must"));
    assert!(failure(2, &[0.0; 3]).starts_with("mic's length"));
    let too_many = |_, samples: &mut [f32]| Ok(samples.len() + 1);
    let outcome = cancel_recording(&Config::default(), silence, too_many, |_| Ok(()), Mode::Causal);
    assert!(outcome.unwrap_err().to_string().contains("more frames"));
}
