//! `include/unecho/unecho.h`, but for what `fields.rs` has. `tests/header.rs` holds the two together,
//! and the compiler warns of whatever the rest of the crate leaves unused.
#![allow(non_camel_case_types)]

use std::ffi::{c_char, c_int, c_void};

pub(crate) use crate::fields::{unecho_config, unecho_stats};

pub const UNECHO_OK: i32 = 0;
pub const UNECHO_ERROR_ARGUMENT: i32 = -1;
pub const UNECHO_ERROR_CONFIG: i32 = -2;
pub const UNECHO_ERROR_LENGTH_MISMATCH: i32 = -3;
pub const UNECHO_ERROR_CALLBACK: i32 = -4;
pub const UNECHO_ERROR_MEMORY: i32 = -5;
pub const UNECHO_ERROR_INTERNAL: i32 = -6;
pub const UNECHO_ERROR_QUEUE_FULL: i32 = -7;

pub const UNECHO_ZERO: i32 = -0x7FFFFFFF - 1;

pub const UNECHO_MODE_CAUSAL: i32 = 0;
pub const UNECHO_MODE_OFFLINE: i32 = 1;
pub const UNECHO_MODE_AUTO: i32 = 2;

#[repr(C)]
pub struct unecho_error {
    pub message: [c_char; 256],
}

#[repr(C)]
pub struct unecho_canceller {
    _opaque: [u8; 0],
}

#[repr(C)]
pub struct unecho_reader {
    pub read: unsafe extern "C" fn(*mut c_void, i64, *mut f32, usize) -> i64,
    pub user: *mut c_void,
}

#[repr(C)]
pub struct unecho_writer {
    pub write: unsafe extern "C" fn(*mut c_void, *const f32, usize) -> c_int,
    pub user: *mut c_void,
}

#[repr(C)]
pub struct unecho_observer {
    pub observe: unsafe extern "C" fn(*mut c_void, i64, *const unecho_stats) -> c_int,
    pub user: *mut c_void,
}

extern "C" {
    pub fn unecho_version() -> *const c_char;
    pub fn unecho_status_message(status: i32) -> *const c_char;
    pub fn unecho_create(
        config: *const unecho_config,
        canceller: *mut *mut unecho_canceller,
        error: *mut unecho_error,
    ) -> i32;
    pub fn unecho_destroy(canceller: *mut unecho_canceller);
    pub fn unecho_process_f32(
        canceller: *mut unecho_canceller,
        far_end: *const f32,
        far_frames: usize,
        mic: *const f32,
        out: *mut f32,
        mic_frames: usize,
    ) -> i32;
    pub fn unecho_process_i16(
        canceller: *mut unecho_canceller,
        far_end: *const i16,
        far_frames: usize,
        mic: *const i16,
        out: *mut i16,
        mic_frames: usize,
    ) -> i32;
    pub fn unecho_play_f32(
        canceller: *mut unecho_canceller,
        far_end: *const f32,
        frames: usize,
    ) -> i32;
    pub fn unecho_play_i16(
        canceller: *mut unecho_canceller,
        far_end: *const i16,
        frames: usize,
    ) -> i32;
    pub fn unecho_clear_playback(canceller: *mut unecho_canceller) -> i32;
    pub fn unecho_pause_playback(canceller: *mut unecho_canceller) -> i32;
    pub fn unecho_resume_playback(canceller: *mut unecho_canceller) -> i32;
    pub fn unecho_capture_f32(
        canceller: *mut unecho_canceller,
        mic: *const f32,
        out: *mut f32,
        frames: usize,
    ) -> i32;
    pub fn unecho_capture_i16(
        canceller: *mut unecho_canceller,
        mic: *const i16,
        out: *mut i16,
        frames: usize,
    ) -> i32;
    pub fn unecho_skip_capture(canceller: *mut unecho_canceller, frames: usize) -> i32;
    pub fn unecho_set_suppression(canceller: *mut unecho_canceller, suppression: i32) -> i32;
    pub fn unecho_set_noise_reduction(canceller: *mut unecho_canceller, enabled: i32) -> i32;
    pub fn unecho_latency_samples(canceller: *const unecho_canceller) -> i32;
    pub fn unecho_get_stats(canceller: *const unecho_canceller, stats: *mut unecho_stats) -> i32;
    pub fn unecho_reset(canceller: *mut unecho_canceller) -> i32;
    #[allow(dead_code)] // The next function does the same when its observer is null.
    pub fn unecho_cancel_recording(
        config: *const unecho_config,
        far_end: *const unecho_reader,
        mic: *const unecho_reader,
        out: *const unecho_writer,
        mode: i32,
        stats: *mut unecho_stats,
        error: *mut unecho_error,
    ) -> i32;
    pub fn unecho_cancel_recording_observed(
        config: *const unecho_config,
        far_end: *const unecho_reader,
        mic: *const unecho_reader,
        out: *const unecho_writer,
        mode: i32,
        observer: *const unecho_observer,
        stats: *mut unecho_stats,
        error: *mut unecho_error,
    ) -> i32;
}
