use std::cell::Cell;
use std::marker::PhantomData;
use std::ptr;
use std::sync::Arc;

use crate::error::check_explained;
use crate::sample::Channels;
use crate::{ffi, Config, Error};

#[derive(Debug)]
struct Owner(*mut ffi::unecho_canceller);

// SAFETY: a canceller is tied to no thread.
unsafe impl Send for Owner {}
// SAFETY: sharing gives out only the pointer. Those who call with it keep the C API's rules.
unsafe impl Sync for Owner {}

impl Drop for Owner {
    fn drop(&mut self) {
        // SAFETY: the last handle is gone, so no call is running or can follow.
        unsafe { ffi::unecho_destroy(self.0) }
    }
}

/// Keeps a C canceller alive. Each half has one.
///
/// The C API lets one playback call overlap with one capture call, and nothing else. The halves are
/// neither `Clone` nor `Sync`, and each makes only its own side's calls, which keeps that rule.
#[derive(Clone, Debug)]
pub(crate) struct Handle {
    owner: Arc<Owner>,
    pub channels: Channels,
    pub latency_samples: usize,
    not_sync: PhantomData<Cell<()>>,
}

impl Handle {
    pub fn new(config: &Config) -> Result<Self, Error> {
        let mut raw = ptr::null_mut();
        // SAFETY: all three pointers are valid for the call.
        check_explained(|error| unsafe { ffi::unecho_create(&config.to_c(), &mut raw, error) })?;
        Ok(Self {
            owner: Arc::new(Owner(raw)),
            channels: Channels::of(config),
            // SAFETY: the canceller was just made, and nobody else has it.
            latency_samples: unsafe { ffi::unecho_latency_samples(raw) } as usize,
            not_sync: PhantomData,
        })
    }

    pub fn raw(&self) -> *mut ffi::unecho_canceller {
        self.owner.0
    }
}
