mod support;

use support::{call, reduction_db, talk, DELAY_MS};
use unecho::{Canceller, Config, Error, Method, Suppression};

fn run(canceller: &mut Canceller, far: &[f32], mic: &[f32]) -> Vec<f32> {
    let mut out = vec![0.0; mic.len()];
    canceller.process(far, mic, &mut out).unwrap();
    out
}

fn changed(change: impl FnOnce(&mut Config)) -> Config {
    let mut config = Config::default();
    change(&mut config);
    config
}

fn canceller(change: impl FnOnce(&mut Config)) -> Canceller {
    Canceller::new(&changed(change)).unwrap()
}

#[test]
fn cancels_echo_and_reports_it() {
    let (far, mut mic) = call(5.0);
    mic[100] = f32::NAN;
    let mut canceller = canceller(|_| ());
    assert_eq!(canceller.stats().delay_ms, None);
    assert!(reduction_db(&mic, &run(&mut canceller, &far, &mic)) > 20.0);
    let stats = canceller.stats();
    assert!((stats.delay_ms.unwrap() - DELAY_MS).abs() < 1.0, "{stats:?}");
    assert!(stats.echo_found && stats.echo_present && stats.far_audible, "{stats:?}");
    assert!(!stats.mic_muted && !stats.mic_clipping && !stats.second_echo, "{stats:?}");
    assert_eq!(stats.non_finite_samples, 1);
}

#[test]
fn blocks_in_place_after_a_reset_give_the_same_output() {
    let (far, mut mic) = call(1.0);
    let mut canceller = canceller(|_| ());
    let whole = run(&mut canceller, &far, &mic);
    canceller.reset();
    canceller.process_in_place::<f32>(&[], &mut []).unwrap();
    for (far, mic) in far.chunks(37).zip(mic.chunks_mut(37)) {
        canceller.process_in_place(far, mic).unwrap();
    }
    assert!(mic == whole);
}

#[test]
fn integers_give_the_output_of_floats_within_a_step() {
    let (far, mic) = call(1.0);
    let [far, mic] =
        [far, mic].map(|all| all.iter().map(|x| (x * 32768.0) as i16).collect::<Vec<_>>());
    let floats = |all: &[i16]| all.iter().map(|&x| f32::from(x) / 32768.0).collect::<Vec<_>>();
    let expected = run(&mut canceller(|_| ()), &floats(&far), &floats(&mic));
    let mut out = vec![0; mic.len()];
    canceller(|_| ()).process(&far, &mic, &mut out).unwrap();
    assert!(out.iter().any(|&x| x != 0));
    assert!(floats(&out).iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1.0 / 32768.0));
}

#[test]
fn far_may_have_another_rate_and_more_channels() {
    let (_, mic) = call(5.0);
    let far: Vec<f32> = talk(1, 48_000, 5.0).iter().flat_map(|&x| [0.0, x]).collect();
    let mut canceller = canceller(|c| (c.far_sample_rate_hz, c.far_channels) = (Some(48_000), 2));
    assert!(reduction_db(&mic, &run(&mut canceller, &far, &mic)) > 20.0);
}

#[test]
fn each_option_reaches_the_library_which_names_it_when_it_is_wrong() {
    let cases = [
        ("sample_rate_hz must", changed(|c| c.sample_rate_hz = u32::MAX)),
        ("far_sample_rate_hz must", changed(|c| c.far_sample_rate_hz = Some(0))),
        ("mic_channels must", changed(|c| c.mic_channels = 0)),
        ("far_channels must", changed(|c| c.far_channels = usize::MAX / 2 + 2)),
        ("paper needs", changed(|c| c.paper = true)),
        ("low_latency needs", changed(|c| (c.method, c.low_latency) = (Method::Ssm, true))),
        (
            "suppression cannot",
            changed(|c| {
                (c.method, c.paper, c.suppression) =
                    (Method::NgIva, true, Some(Suppression::Strong))
            }),
        ),
        (
            "noise_reduction cannot",
            changed(|c| (c.method, c.paper, c.noise_reduction) = (Method::Ssm, true, true)),
        ),
        ("delay_ms must", changed(|c| c.delay_ms = Some(-1.0))),
        ("queue_s must", changed(|c| c.queue_s = Some(0.0))),
        ("tail_ms must", changed(|c| c.tail_ms = Some(f64::NAN))),
        ("frame_ms must", changed(|c| c.frame_ms = Some(-0.0))),
        ("hop_ms must", changed(|c| c.hop_ms = Some(0.0))),
        ("taps must", changed(|c| c.taps = Some(0))),
        ("order must", changed(|c| (c.method, c.order) = (Method::Ssm, Some(0)))),
        ("forgetting must", changed(|c| (c.method, c.forgetting) = (Method::Ilrma, Some(2.0)))),
        ("shape must", changed(|c| (c.method, c.shape) = (Method::AuxIva, Some(0.0)))),
        ("bases must", changed(|c| (c.method, c.bases) = (Method::Ilrma, Some(65)))),
    ];
    for (start, config) in cases {
        match Canceller::new(&config) {
            Err(Error::Config(text)) => assert!(text.starts_with(start), "{start}: {text}"),
            other => panic!("{start}: {other:?}"),
        }
    }
}

#[test]
fn a_delay_of_zero_is_a_known_delay() {
    let (far, _) = call(0.2);
    let mut canceller = canceller(|c| c.delay_ms = Some(0.0));
    run(&mut canceller, &far, &vec![0.0; far.len()]);
    assert_eq!(canceller.stats().delay_ms, Some(0.0));
}

#[test]
fn the_latency_follows_the_options() {
    assert_eq!(canceller(|c| c.frame_ms = Some(16.0)).latency_samples(), 255);
    assert!(canceller(|c| c.low_latency = true).latency_samples() <= 160);
}

#[test]
fn buffers_that_do_not_fit_are_refused() {
    let mut canceller = canceller(|c| (c.far_channels, c.mic_channels) = (2, 3));
    let mut failure = |far, mic, out| {
        let outcome = canceller.process(&vec![0i16; far], &vec![0; mic], &mut vec![0; out]);
        outcome.unwrap_err().to_string()
    };
    assert_eq!(failure(21, 30, 30), "far's length is no multiple of far_channels");
    assert_eq!(failure(20, 31, 31), "mic's length is no multiple of mic_channels");
    assert_eq!(failure(20, 30, 27), "out must have as many frames as mic");
    assert_eq!(failure(40, 30, 30), "far and mic cover different times");
}

#[test]
fn the_controls_act_as_the_options_do() {
    let (far, mic) = call(1.0);
    let mut controlled = canceller(|_| ());
    let mut before = run(&mut controlled, &far, &mic);
    for (level, denoise) in [(Suppression::Off, false), (Suppression::Off, true)] {
        controlled.set_suppression(level).unwrap();
        controlled.set_noise_reduction(denoise).unwrap();
        controlled.reset();
        let out = run(&mut controlled, &far, &mic);
        let mut configured =
            canceller(|c| (c.suppression, c.noise_reduction) = (Some(level), denoise));
        assert!(out == run(&mut configured, &far, &mic) && out != before);
        before = out;
    }

    let mut bare = canceller(|c| (c.method, c.paper) = (Method::AuxIva, true));
    assert!(matches!(bare.set_suppression(Suppression::Normal), Err(Error::Config(_))));
    assert!(matches!(bare.set_noise_reduction(true), Err(Error::Config(_))));
}

#[test]
fn a_beam_has_one_channel() {
    let (far, mic) = call(4.0);
    let pair: Vec<f32> = mic.iter().flat_map(|&x| [x, x / 2.0]).collect();
    let config = changed(|c| (c.mic_channels, c.beamform) = (2, true));
    let mut out = vec![0.0; mic.len()];
    Canceller::new(&config).unwrap().process(&far, &pair, &mut out).unwrap();
    assert!(reduction_db(&mic, &out) > 20.0);
    let (whole, _) = unecho::cancel(&config, &far, &pair, unecho::Mode::Causal).unwrap();
    assert_eq!(whole.len(), mic.len());
}
